"""The compiled Companion example of a UHD node, on the virtual radio."""

import os
import subprocess
import sys
import tempfile

import pytest

from dmw.config.load import load_config
from dmw.testbed.devices import gnuradio
from dmw.testbed.devices.device import build_virtual_radio, open_node
from mac.radio import Listen, Sent, Transmit

ISOLATED = (
    "import runpy, sys; from flowgraphs.radio.isolated import isolate; isolate(); "
    "del sys.argv[0]; runpy.run_path(sys.argv[0], run_name='__main__')"
)


@pytest.mark.gnuradio
def test_a_node_attaches_to_it_twice(tmp_path):
    compile_it = [sys.executable, "-m", "dmw", "companion", "uhd", "--compile"]
    home = os.environ | {"HOME": str(tmp_path)}
    script = subprocess.check_output(compile_it, cwd=tmp_path, env=home, text=True).strip()
    variables = gnuradio.environment() | {"SOAPY_SDR_PLUGIN_PATH": str(build_virtual_radio())}
    with tempfile.TemporaryDirectory() as folder:
        link = {name: f"ipc://{folder}/{name}" for name in ("requests", "answers")}
        args = f"type=soapy,driver=dmw_virtual,air={folder}/air,speed=0.1,loss_db=50"
        options = link | {"args": args, "frequency": "915e6"}
        command = [gnuradio.find_python(), "-s", "-c", ISOLATED, script]
        command += [f"--{name}={value}" for name, value in options.items()]
        keys = {"flowgraph": link | {"timeout": 60}, "radio.tx_delay_samples": 0}  # it has none
        config = load_config("usrp-b2xx", keys)
        with subprocess.Popen(command, env=variables, stdin=subprocess.PIPE) as flowgraph:
            try:
                for _ in range(2):
                    with open_node(config, 0) as radio:
                        time = radio.status()["now"] + 100_000
                        requests = [Transmit(time, 0, b"hello"), Listen(time - 100, 2000)]
                        fate, heard = radio.exchange([(0, request) for request in requests])
                    assert isinstance(fate, Sent)
                    assert [(r.time, r.payload) for r in heard.receptions] == [(time, b"hello")]
            finally:
                flowgraph.kill()
