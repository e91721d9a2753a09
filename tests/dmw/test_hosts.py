"""`dmw run` over a real sshd, which has its own keys and a network namespace with only loopback."""

import getpass
import io
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

import psutil
import pytest
import yaml

import dmw
from dmw.backends.radio import check_testbed
from dmw.config import recordings
from dmw.config.load import PRESETS, load_config
from dmw.config.policy import find_policy
from dmw.errors import InputError, RunError
from dmw.results.journal import read_journal
from dmw.support.packages import ROOT
from dmw.testbed.hosts import check
from dmw.testbed.hosts.handover import write_handover
from dmw.testbed.hosts.line import Line, Lost, pack, unpack
from dmw.testbed.merge import merge_nodes
from dmw.testbed.node import advice
from dmw.testbed.survey.rounds import survey

SSHD = "/usr/sbin/sshd"
AWKWARD = """it's "a" $(touch b) ;"""
TUNED = {"radio.frequency_hz": 915e6, "radio.tx_gain_db": 0, "radio.rx_gain_db": 0}
POLICY = """\
from pathlib import Path
from mac.scheduling.policies import POLICIES
from naming import PREFIX
policy = POLICIES["tdma"].replace(name=PREFIX + Path("data/name.txt").read_text())
"""


def script(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return shlex.quote(str(path))


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A folder with the hosts' home, and an `ssh` that is the real one with our config."""
    if not os.environ.get("CI") and (os.geteuid() or not os.path.exists(SSHD)):
        pytest.skip("needs root and openssh-server")
    top = tmp_path_factory.mktemp("sshd")
    home = top / f"home {AWKWARD}"
    home.mkdir()
    for key in ("host", "user", "other"):
        subprocess.run(["ssh-keygen", "-q", "-ted25519", "-N", "", "-f", top / key], check=True)
    known = {"lab": "host", "changed": "other"}
    (top / "known").write_text(
        "".join(f"{name} {(top / f'{key}.pub').read_text()}" for name, key in known.items())
    )
    python = shlex.quote(sys.executable)
    script(home / "bin" / "dmw", f'PYTHONPATH={shlex.quote(str(ROOT))} exec {python} -m dmw "$@"')
    login = script(
        top / "login",
        f"cd {shlex.quote(str(home))}; HOME=$PWD; PATH=$PWD/bin:$PATH\n"
        f"export XDG_CACHE_HOME={os.environ.get('XDG_CACHE_HOME') or Path.home() / '.cache'}\n"
        """printf 'Welcome\\n{"kind": 1}\\n\\377 $ '\n"""
        'echo "You have mail" >&2; exec sh -c "$SSH_ORIGINAL_COMMAND"',
    )
    (top / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:22\nHostKey {top}/host\nAuthorizedKeysFile {top}/user.pub\n"
        f"PidFile none\nStrictModes no\nPermitUserRC no\nSetEnv HOME={top}\nForceCommand {login}\n"
    )
    (top / "ssh_config").write_text(
        "Host stranger\n HostKeyAlias stranger\nHost changed\n HostKeyAlias changed\n"
        "Host password\n PubkeyAuthentication no\nHost off\n Port 23\n"
        f"Host *\n HostName 127.0.0.1\n HostKeyAlias lab\n User {getpass.getuser()}\n"
        f" IdentityFile {top}/user\n IdentityAgent none\n RequestTTY force\n RemoteCommand false\n"
        f" UserKnownHostsFile {top}/known\n GlobalKnownHostsFile none\n UpdateHostKeys no\n"
    )
    start = "ip link set lo up && mount -t tmpfs none /run && mkdir /run/sshd && "
    start += f"exec {SSHD} -D -f {top}/sshd_config -E {top}/log"
    (top / "log").touch()
    with subprocess.Popen(["unshare", "--net", "--mount", "sh", "-c", start]) as sshd:
        try:
            wait_until(lambda: "listening" in (top / "log").read_text() or sshd.poll())
            assert sshd.poll() is None, (top / "log").read_text()
            ssh = f'{shutil.which("ssh")} -F {top}/ssh_config "$@"'
            script(top / "bin" / "ssh", f"exec nsenter --net=/proc/{sshd.pid}/ns/net {ssh}")
            yield top, home, psutil.Process(sshd.pid)
        finally:
            sshd.terminate()


@pytest.fixture
def home(server, monkeypatch):
    top, home, _ = server
    monkeypatch.setenv("PATH", f"{top / 'bin'}{os.pathsep}{os.environ['PATH']}")
    shutil.rmtree(home / "runs", ignore_errors=True)
    return home


def on(*hosts, **keys):
    """The hosts of nodes 0, 1 and so on."""
    keys |= {f"radio.nodes.{node}.host": host for node, host in enumerate(hosts)}
    return {"stations": len(hosts) - 1, "timing.turnaround": 0.008, "policy.name": "tdma"} | keys


def events(folder, name):
    return [record for record in read_journal(folder) if record["event"] == name]


def users_files(folder):
    """The keys that name them."""
    (folder / "data").mkdir(parents=True)
    (folder / "data" / "name.txt").write_text("turns")
    (folder / "naming.py").write_text("PREFIX = 'my-'")
    (folder / "my policy.py").write_text(POLICY)
    shutil.copy(PRESETS / "samples" / "synthetic-traffic.pcap", folder / "-call 1.pcap")
    return {"policy.name": str(folder / "my policy.py"), "traffic.file": str(folder / "*.pcap")}


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def endless_run(server, out, *hosts):
    """Gives `dmw run` and its processes on all hosts, once frames are on the air."""
    short = (
        "from dmw.testbed.hosts import line; line.SILENCE_S = 3; from dmw.cli import main; main()"
    )
    sets = [f"--set={key}={value}" for key, value in on(*hosts, frames=10**6).items()]
    command = [sys.executable, "-c", short, "run", "virtual-soapy", *sets, "--out", str(out)]
    run = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    family = []

    def on_air():
        assert run.poll() is None, run.stderr.read()
        folders = [*server[1].glob("runs/*/node-1")]
        return folders and len(events(folders[0], "acknowledged")) > 3

    try:
        wait_until(on_air)
        family = run.children(recursive=True) + server[2].children(recursive=True)
        assert sum("flowgraphs.radio.isolated" in each.cmdline() for each in family) == 2
        yield run, family
        wait_until(lambda: all(map(gone, family)), 20)
    finally:
        for process in (run, *family):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        run.wait()
        run.stderr.close()


@pytest.mark.gnuradio
def test_a_run_on_this_host_and_another(home, tmp_path, caplog):
    out = tmp_path / f"out {AWKWARD}"
    keys = on("lab", None, "lab", frames=12) | users_files(tmp_path / AWKWARD)
    keys["radio.nodes.2.command"] = f"nice {shlex.quote(str(home / 'bin' / 'dmw'))}"
    keys |= {"radio.nodes.0.command": "~/bin/dmw", "mac.buffer": 10}
    caplog.set_level("INFO", "dmw.testbed.hosts")
    result = dmw.run("virtual-soapy", keys, out=out)

    summary = result.summary
    assert (summary["status"], summary["frames"], summary["policy"]) == ("complete", 12, "my-turns")
    assert summary["testbed"]["missing_stations"] == []
    assert summary["testbed"]["acknowledged_but_lost"] == summary["testbed"]["corrupted"] == 0
    assert {record["source"] for record in events(out / "nodes" / "node-0", "delivered")} == {1, 2}
    assert (out / "report.html").exists()
    there = load_config(out / "nodes" / "node-2", {"policy.name": "tdma"})
    assert Path(there.traffic.file[0]).name == "-call 1.pcap"
    assert "locked  SNR 2" in (out / "nodes" / "node-2.log").read_text()
    assert re.search("node 0 on lab: .*stations .*  delivered", caplog.text)
    assert not list(home.glob("runs/*")) and not (home / "b").exists()


@pytest.mark.gnuradio
def test_ctrl_c_stops_the_nodes_and_fetches_their_results(server, home, tmp_path):
    with endless_run(server, tmp_path, "lab", "lab") as (run, _):
        run.send_signal(signal.SIGINT)
        assert "node 1 on lab: " in run.communicate()[1]
    summary = dmw.load_result(tmp_path).summary
    assert summary["status"] == "interrupted" and summary["packets"]["delivered"] > 3
    assert summary["testbed"]["missing_stations"] == []
    assert not list(home.glob("runs/*"))


@pytest.mark.gnuradio
def test_a_killed_run_leaves_no_node_and_its_results_on_the_hosts(server, home, tmp_path):
    with endless_run(server, tmp_path, "lab", "lab") as (run, _):
        run.kill()
    assert merge_nodes(home.glob("runs/*/node-?")).summary["packets"]["delivered"] > 3
    assert not os.path.exists(load_config(tmp_path / "nodes").radio.virtual.air)


@pytest.mark.gnuradio
def test_a_node_stops_by_itself_when_its_connection_hangs(server, home, tmp_path):
    out = tmp_path / AWKWARD
    with endless_run(server, out, "null", "lab") as (run, family):
        (ssh,) = [process for process in family if process.name() == "ssh"]
        (folder,) = home.glob("runs/*/node-1")
        run.suspend()  # or it would end ssh, and so tell the host
        ssh.suspend()
        wait_until(lambda: events(folder, "stopped"), 20)
        run.resume()
        said = run.communicate()[1]
    assert run.returncode == 1 and "lab: the connection to node 1 was silent for 3 s" in said
    assert dmw.load_result(out).summary["testbed"]["missing_stations"] == [1]

    fetch, report = re.search("To fetch and merge them:\n(.*)\n(.*)", said).groups()
    assert f"stay on lab, in {folder}." in said
    assert shlex.split(report) == ["dmw", "report", str(out / "nodes")]
    subprocess.run(fetch, shell=True, check=True)
    assert merge_nodes(out.glob("nodes/node-?")).summary["testbed"]["missing_stations"] == []


@pytest.mark.gnuradio
def test_a_nodes_reason_is_shown_and_a_failed_fetch_leaves_its_folder(home, tmp_path, caplog):
    """The policy is refused on the host alone, and leaves a file there that cannot be read."""
    (tmp_path / "picky.py").write_text(
        "import os, sys\nfrom mac.scheduling.policies import POLICIES\npolicy = POLICIES['tdma']\n"
        "if 'SSH_CONNECTION' in os.environ:\n"
        "    out = next(word[6:] for word in sys.argv if word.startswith('--out='))\n"
        "    os.mkdir(out), os.symlink('nowhere', out + '/broken')\n"
        "    raise ValueError('not here')\n"
    )
    keys = on(None, "lab") | {"policy.name": str(tmp_path / "picky.py")}
    with pytest.raises(InputError, match=r"^lab: .*picky\.py, line 7: ValueError: not here$"):
        dmw.run("virtual-soapy", keys, out=tmp_path / "out")
    (folder,) = home.glob("runs/*/node-1")
    assert f"node 1 cannot be fetched: {folder}/broken: No such file" in caplog.text
    assert f"stay on lab, in {folder}." in caplog.text
    assert not list(tmp_path.glob("out/nodes/node-1*/"))


def test_every_host_that_is_not_ready_is_named_with_its_fix(server, home, tmp_path):
    edited = tmp_path / "edited"
    for package in ("dmw", "dmw_phy", "flowgraphs", "mac", "sim_backend"):
        shutil.copytree(ROOT / package, edited / package)
    with (edited / "mac" / "scheduling" / "policies" / "tdma.py").open("a") as file:
        file.write("# an edit\n")
    older = script(tmp_path / "older", "echo \"Error: No such command 'serve'.\" >&2; exit 2")
    cases = [
        ("stranger", "dmw", "Run `ssh stranger` once"),
        ("changed", "dmw", "Its key has changed"),
        ("password", "dmw", "run `ssh-copy-id password`"),
        ("off", "dmw", "Connection refused"),
        ("bare", "dmw; touch b", "cannot be run there. Install dmw"),
        ("older", older, "it has an older dmw"),
        ("mute", "true", "the connection ended before `true` answered"),
        ("edited", f"env PYTHONPATH={edited} {sys.executable} -m dmw", "Install the same on both"),
    ]
    keys = on(*(host for host, _, _ in cases)) | TUNED
    keys |= {f"radio.nodes.{node}.command": case[1] for node, case in enumerate(cases)}
    known = (server[0] / "known").read_text()
    with pytest.raises(RunError) as error:
        check_testbed(load_config("usrp-b2xx", keys))
    problems = re.split(r"\n(?! )", str(error.value))
    for (host, _, fix), problem in zip(cases, problems, strict=True):
        assert problem.startswith(f"{host}: ") and fix in problem
    assert (server[0] / "known").read_text() == known
    assert not (home / "b").exists() and not (home / "runs").exists()


@pytest.mark.gnuradio
def test_a_host_names_what_it_lacks_without_an_interactive_shell(home):
    keys = on("lab", "bare", "lab") | TUNED | {"radio.nodes.2.args": "driver=plutosdr"}
    keys |= {"radio.nodes.1.command": "env DMW_GNURADIO_PYTHON=/bin/false dmw"}
    keys |= {"radio.command": "env SOAPY_SDR_ROOT=/nowhere dmw", "radio.nodes.2.driver": "soapy"}
    with pytest.raises(RunError) as error:
        check_testbed(load_config("usrp-b2xx", keys))
    lab, bare = re.split(r"\n(?! )", str(error.value))
    assert lab.startswith("lab: it lacks") and "Pluto's driver was not found" in lab
    assert "cannot import GNU Radio" in bare and "~/.bashrc" in bare and "UHD" not in lab


def test_at_most_eight_hosts_are_logged_in_to_at_once(monkeypatch):
    open_now = [0]

    def connect(host, command):
        open_now.append(open_now[-1] + 1)
        return mock.Mock(missing=list, close=lambda: open_now.append(open_now[-1] - 1))

    monkeypatch.setattr(check, "Connection", connect)
    check.check_hosts(load_config("usrp-b2xx", on(*(f"lab{n}" for n in range(20))) | TUNED))
    assert (max(open_now), len(open_now), open_now[-1]) == (8, 41, 0)


def test_virtual_radios_on_two_machines_are_refused(home, monkeypatch):
    monkeypatch.setattr(check, "identity", lambda: {"machine": "elsewhere"})
    with pytest.raises(InputError, match=r"only on one machine.*elsewhere"):
        check.check_hosts(load_config("virtual-soapy", on(None, "lab")))


@pytest.mark.parametrize(
    ("key", "value"),
    [("host", v) for v in ("-oProxyCommand=x", "me@-x", "a b", "a;b", "$(b)", "`b`", "a\n")]
    + [("command", v) for v in ("", "it's", "-x", "a\nb")],
)
def test_a_host_or_command_that_is_none_is_refused(key, value, monkeypatch):
    monkeypatch.setenv("PATH", "")  # so that no ssh can start
    keys = on(None, "lab") | TUNED | {f"radio.nodes.1.{key}": value}
    with pytest.raises(InputError, match=f"radio.nodes.1.{key}: .* is not a"):
        check_testbed(load_config("usrp-b2xx", keys))


def test_nodes_of_one_host_need_a_device_each_and_ssh(monkeypatch):
    monkeypatch.setenv("PATH", "")
    keys = on(None, "lab", "lab") | TUNED
    with pytest.raises(InputError, match="a device of its own"):
        check_testbed(load_config("usrp-b2xx", keys))
    with pytest.raises(RunError, match="apt-get install openssh-client"):
        check_testbed(load_config("usrp-b2xx", keys | {"radio.nodes.2.args": "serial=2"}))


def test_a_handover_works_without_the_original_files(tmp_path):
    mine, sent, there = tmp_path / AWKWARD, tmp_path / "sent", tmp_path / "there"
    keys = users_files(mine)
    (mine / "weight.py").write_text("def weight(me): return 7.0")
    for name, snr_db in (("a", 11), ("b", 22)):
        (mine / name).mkdir()
        (mine / name / "snr.csv").write_text(f"time,snr\n0,{snr_db}\n1,{snr_db}\n")
    keys |= {"policy.weight": str(mine / "weight.py"), "channel.file": str(mine / "*" / "snr.csv")}
    keys |= {"flows": [{"name": "call", "stations": [1], "file": keys.pop("traffic.file")}]}
    config = load_config("virtual-soapy", keys | {"radio.emulate_channel": True})
    sent.mkdir()
    write_handover(config, sent)
    assert [unpack(message, there) for message in pack(sent)][-1]
    capture = (mine / "-call 1.pcap").read_bytes()
    shutil.rmtree(mine)

    moved = load_config(there)
    assert find_policy(moved.policy.name).name == "my-turns"
    assert Path(moved.policy.weight) == there / "weight" / "weight.py"
    assert [set(track["values"]) for track in recordings.snr_tracks(moved)] == [{11}, {22}]
    assert Path(moved.flows[0].file[0]).read_bytes() == capture
    assert yaml.safe_load((there / "config.yaml").read_text())["radio"] == config.radio.model_dump()


@pytest.mark.parametrize("name", ["../out", "a/../../out", "{top}/out", "", "a\0"])
def test_a_fetched_file_stays_inside_its_folder(name, tmp_path):
    piece = {"kind": "piece", "name": name.format(top=tmp_path), "data": "aGk="}
    with pytest.raises(OSError, match="not a name inside"):
        unpack(piece, tmp_path / "node")
    assert not list(tmp_path.iterdir())


def test_half_a_message_ends_the_connection():
    line = Line(io.BytesIO(b'$ @dmw@{"kind": "stop"}\n@dmw@{"kind": "pack'), io.BytesIO(), 60)
    assert line.wait() == {"kind": "stop"}
    with pytest.raises(Lost, match="ended"):
        line.wait()


@pytest.mark.gnuradio
def test_a_survey_reaches_a_node_on_another_host(home, monkeypatch):
    monkeypatch.setattr(advice, "ANSWERS", 5)
    config = load_config("virtual-soapy", on(None, "lab", **{"radio.tx_delay_samples": 0}))
    found = survey(config, lambda text: None)
    settings = {each.key: each.value for each in found.settings}
    assert found.failures == [] and "timing.turnaround" in settings
    assert settings["radio.nodes.1.tx_delay_samples"] == pytest.approx(40, abs=2)
    assert found.soundings[0].links[1, 0].snr_db == pytest.approx(22, abs=1)
