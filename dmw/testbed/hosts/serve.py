"""The far end of the ssh connection: runs one node for as long as `dmw run` is heard.

dmw run                          dmw serve
                            <--  hello
perhaps check               -->
                            <--  checked, with what this host lacks
job, the handover's files   -->
                            <--  folder, then state again and again, and maybe failed
stop                        -->
                            <--  state, the node's files
fetched                     -->  removes its folder

In place of `job`, `dmw survey` sends `survey`. See surveyed.py.
"""

import os
import shutil
from contextlib import suppress

from dmw.config.radio import DeviceConfig
from dmw.errors import InputError, RunError
from dmw.results.folder import claim
from dmw.support import interrupts
from dmw.testbed.devices import prerequisites
from dmw.testbed.hosts.line import SILENCE_S, Line, Lost, Message, identity, pack, unpack
from dmw.testbed.hosts.local import LocalNode
from dmw.testbed.hosts.logs import Tail
from dmw.testbed.hosts.surveyed import serve_survey

_POLL_S = 0.2


def serve() -> None:
    # Copies of the streams: at its exit, Python closes its own and would wait for the threads.
    line = Line(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"), SILENCE_S)
    line.send("hello", **identity())
    try:
        with suppress(Lost):
            message = line.wait()
            if message["kind"] == "check":
                line.send("checked", missing=_missing(**message["needs"]))
                message = line.wait()
            (serve_survey if message["kind"] == "survey" else _do)(message, line)
    except OSError as error:
        raise RunError(f"{error.filename or 'the handover'}: {error.strerror}") from None


def _missing(devices: list[dict[str, str]], virtual: bool) -> list[str]:
    return prerequisites.missing([DeviceConfig.model_validate(each) for each in devices], virtual)


def _do(job: Message, line: Line) -> None:
    line.silence_s = job["silence_s"]
    home = claim(None, f"node-{job['node']}", "served").absolute()
    try:
        while not unpack(line.wait(), home):
            pass
    except BaseException:
        shutil.rmtree(home, ignore_errors=True)  # nothing has run
        raise
    node = LocalNode(home, job["node"])
    log = Tail(node.log)

    def report() -> None:
        progress = {"frames": node.frames, "air_s": node.air_s, "statuses": node.new_statuses()}
        line.send("state", opened=node.opened, ended=node.ended, log=log.news(), **progress)

    try:
        line.send("folder", path=str(node.folder))
        while not line.receive(_POLL_S):  # until `stop`
            node.follow()
            report()
    except (InputError, RunError) as error:
        line.send("failed", reason=str(error), bad_input=isinstance(error, InputError))
        line.wait()
    finally:
        with interrupts.deferred():
            node.ask_to_stop()
            node.close()
        if job["air"]:
            with suppress(OSError):
                os.unlink(job["air"])
    report()
    line.send_all(pack(node.folder))
    line.wait()  # for `fetched`
    shutil.rmtree(home, ignore_errors=True)
