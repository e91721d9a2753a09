"""Other distributions and real drivers, as far as their source tells how they behave."""

import os
import shlex
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from dmw.commands.doctor import doctor
from dmw.config.load import load_config
from dmw.config.radio import DeviceConfig
from dmw.errors import InputError, RunError
from dmw.testbed.devices import device, flowgraph, gnuradio, opening, prerequisites
from mac.radio import Late, Listen, RadioError, Transmit

TUNED = {"radio.frequency_hz": "915 MHz", "radio.tx_gain_db": 40, "radio.rx_gain_db": 30}


@pytest.fixture(scope="module")
def interpreter(tmp_path_factory):
    script = tmp_path_factory.mktemp("system") / "python"
    command = [gnuradio.find_python(), "-s", f"{Path(__file__).parent}/faulty/other_system.py"]
    script.write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
    script.chmod(0o755)
    return str(script)


@pytest.fixture
def system(interpreter, monkeypatch):
    """Give GNU Radio's interpreter these traits of faulty/other_system.py."""
    monkeypatch.setenv(gnuradio.OVERRIDE, interpreter)
    return lambda traits: monkeypatch.setenv("TRAITS", traits)


@pytest.fixture
def open_virtual(tmp_path):
    def open_node(preset, speed=0.2):
        virtual = {"enabled": True, "air": str(tmp_path / "air"), "leakage_loss_db": 85}
        virtual |= {"device": "generic", "delay_samples": 0}  # the traits stand in for the driver
        keys = {"radio.virtual": virtual | {"speed": speed}, "radio.tx_delay_samples": 0}
        config = load_config(preset, TUNED | keys)
        return device.open_node(config, 0, log=tmp_path / "driver.log")

    return open_node


def hears_itself(radio, payloads=(b"echo",), notices=(50_000, 200_000, 500_000)):
    """Bursts 10,000 samples apart arrive on their sample; with more notice on a slow host."""
    for notice in notices:
        start = radio.status()["now"] + notice
        bursts = [Transmit(start + 10_000 * n, 0, payload) for n, payload in enumerate(payloads)]
        requests = [*bursts, Listen(start - 100, 10_000 * len(bursts))]
        *_, heard = radio.exchange([(0, request) for request in requests], extra_s=20)
        if [r[:3] for r in heard.receptions] == [burst[:3] for burst in bursts]:
            return True
    return False


@pytest.mark.gnuradio
def test_uhd_sends_right_with_an_old_serialiser_and_closes_its_device(
    system, open_virtual, tmp_path
):
    system("old_serialiser tells_if_open")
    with open_virtual("virtual-uhd") as radio:
        assert hears_itself(radio)
    assert (tmp_path / "driver.log").read_text().endswith("closed\n")


@pytest.mark.gnuradio
def test_the_doctor_finds_a_broken_transmit_path(system, monkeypatch):
    monkeypatch.setattr(prerequisites, "_loopback_fault", lambda: None)
    monkeypatch.setattr(prerequisites, "_run", lambda python, code: "1.0")
    system("deaf_sink")
    with pytest.raises(RunError, match="UHD's transmit path: the burst did not decode"):
        doctor()


@pytest.mark.gnuradio
def test_the_doctor_finds_that_no_flowgraph_starts(system, monkeypatch):
    monkeypatch.setattr(prerequisites, "_run", lambda python, code: "1.0")
    system("unloadable_mac")
    with pytest.raises(
        RunError, match=r"did not pass.*ModuleNotFoundError.*mac\.scheduling\.policy"
    ):
        doctor()


@pytest.mark.gnuradio
def test_the_virtual_radio_is_isolated_without_rights_in_its_namespace(system, open_virtual):
    system("restricted_namespaces")
    before = set(psutil.Process().children())
    with open_virtual("virtual-uhd") as radio:
        assert hears_itself(radio)
        (process,) = set(psutil.Process().children()) - before
        interfaces = Path(f"/proc/{process.pid}/net/dev").read_text().splitlines()[2:]
        assert [line.split()[0] for line in interfaces] == ["lo:"]


@pytest.mark.gnuradio
def test_a_device_that_hides_at_first_is_opened_and_closed(system, open_virtual, tmp_path):
    system("hidden_at_first tells_if_open")
    with open_virtual("virtual-soapy") as radio:
        assert radio.ready["device"]["name"] == "virtual radio"
    assert (tmp_path / "driver.log").read_text().endswith("closed\n")


@pytest.mark.gnuradio
def test_a_failed_open_shows_the_drivers_warning_and_keeps_its_log(system, open_virtual, tmp_path):
    system("no_permission")
    log = tmp_path / "driver.log"
    log.write_text("[ERROR] of an earlier run\n")
    with pytest.raises(RadioError) as raised, open_virtual("virtual-soapy"):
        pass
    reason, _, warning, fix, where = str(raised.value).splitlines()
    assert reason.startswith("cannot open the soapy device") and reason.endswith("no match")
    assert warning == "  [ERROR] USB open failed: insufficient permissions."
    assert "udev rules" in fix and where.endswith(str(log))
    assert "earlier run" in log.read_text() and "looking for devices" in log.read_text()


@pytest.mark.parametrize(
    ("said", "fix"),
    [
        ("[WARNING] [B200] Could not find path for image: usrp_b200_fw.hex", "images_downloader"),
        ("[ERROR] Expected FPGA compatibility number 39, but got 38:", "uhd_image_loader"),
        ("[WARNING @ bladerf2.c:461] FPGA bitstream file not found.", "bladeRF-cli -L"),
        ("[ERROR] Failed to open. Device is busy.", "Another program"),
        ("[ERROR] failed to find usb device interface", "timestamping firmware"),
    ],
)
def test_each_complaint_of_a_driver_has_its_fix(said, fix):
    text = opening.explain(
        "cannot open it", f"[INFO] hello\n\x1b[1;33m{said}\x1b[0m\n", DeviceConfig()
    )
    assert text.splitlines()[:3] == ["cannot open it", "The driver said:", f"  {said}"]
    assert fix in text.splitlines()[3] and "power and cable" not in text


def test_a_missing_driver_is_named_by_the_doctor_and_by_a_failed_open(monkeypatch, capsys):
    monkeypatch.setenv(gnuradio.OVERRIDE, "/bin/false")
    with pytest.raises(InputError, match="transmits nothing until"):
        doctor("limesdr")
    fix = "apt-get install python3-soapysdr soapysdr-module-lms7"
    assert fix in capsys.readouterr().out
    assert fix in opening.explain("cannot open it", "", load_config("limesdr").radio.device(0))


@pytest.mark.gnuradio
def test_a_driver_is_found_where_soapysdr_looks(monkeypatch, tmp_path):
    (tmp_path / "libPlutoSDRSupport.so").touch()
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(tmp_path))
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(tmp_path))
    assert prerequisites.check_driver(load_config("pluto").radio.device(0)).ok


def test_a_hosts_devices_open_in_turn_and_then_run_together(monkeypatch, tmp_path):
    steps, all_open = [], threading.Barrier(3, timeout=30)

    @contextmanager
    def start(*_, **__):
        steps.append("opening")
        time.sleep(0.05)
        steps.append("open")
        yield

    def node(number):
        with device.open_node(config, number):
            all_open.wait()
            steps.append("running")

    monkeypatch.setattr(flowgraph, "start", start)
    monkeypatch.setattr(opening, "LOCK_FILE", tmp_path / "lock")
    config = load_config("usrp-b2xx", TUNED)
    threads = [threading.Thread(target=node, args=(number,)) for number in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert steps == ["opening", "open"] * 3 + ["running"] * 3


@pytest.mark.gnuradio
def test_a_pluto_sends_long_and_early_bursts_by_its_receive_stamps(system, open_virtual):
    system("pluto")
    with open_virtual("pluto", speed=0.05) as radio:
        assert radio.ready["device"]["name"] == "ADALM-PLUTO"
        # Two joined bursts of three blocks each, asked for earlier than its FPGA takes them.
        assert hears_itself(radio, [os.urandom(300), os.urandom(300)], notices=[60_000] * 3)
        (fate,) = radio.exchange([(0, Transmit(radio.status()["now"] + 1000, 0, b"late"))])
        assert isinstance(fate, Late)
