"""Runs `dmw` or a radio flowgraph, and notes when each stage of an answer ends.

`python -m benchmarks.marks STEM dmw ARGUMENTS` writes STEM-mac.json and STEM-flowgraph.json for
`benchmarks.answer_time`. A *mark* is a name, the host's clock, the thread's CPU time and a detail.
It wraps only functions that earlier commits have too.
"""

import atexit
import json
import os
import runpy
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

_marks: list[tuple[str, float, float, Any]] = []


def _wrap(
    owner: Any,
    function: str,
    before: str | None = None,
    after: str | None = None,
    detail: Callable[..., Any] = lambda *arguments: None,
) -> None:
    original = getattr(owner, function)

    def marked(*arguments: Any) -> Any:
        if before:
            _marks.append((before, time.monotonic(), time.thread_time(), detail(*arguments)))
        result = original(*arguments)
        if after:
            _marks.append((after, time.monotonic(), time.thread_time(), None))
        return result

    setattr(owner, function, marked)


def _save(path: str) -> None:
    Path(path).write_text(json.dumps(_marks))


def _run_mac(stem: str) -> None:
    from mac.common.machine import Machine
    from mac.wire import client, pmt

    def start(argv: list[str], **options: Any) -> Any:
        if "flowgraphs.radio.isolated" in argv:
            at = argv.index("flowgraphs.radio.isolated")
            argv = [*argv[:at], "benchmarks.marks", stem, "flowgraph", *argv[at + 1 :]]
        return popen(argv, **options)

    _wrap(pmt, "loads", before="received")
    _wrap(Machine, "answer" if hasattr(Machine, "answer") else "step", "unpacked", "decided")
    _wrap(client.Client, "_put" if hasattr(client.Client, "_put") else "_send", before="sent")
    atexit.register(_save, f"{stem}-mac.json")
    from dmw.cli import main

    popen = subprocess.Popen
    with mock.patch.object(subprocess, "Popen", mock.MagicMock(side_effect=start)):
        main()


def _run_flowgraph(stem: str) -> None:
    from flowgraphs.radio.isolated import isolate

    isolate()
    from flowgraphs import link
    from flowgraphs.radio import burst_source, soapy_streams
    from flowgraphs.radio.transceiver import Transceiver
    from mac.radio import Listen
    from mac.wire import messages

    def last_sample(_: Any, requests: list[Any], *replies: Any) -> int | None:
        return max((r.time + r.samples for r in requests if isinstance(r, Listen)), default=None)

    def first_fate(answers: Any) -> str:
        return type(next(iter(answers), None)).__name__

    def leave(status: int) -> None:
        _save(f"{stem}-flowgraph.json")
        end(status)

    _wrap(Transceiver, "begin", before="asked", detail=last_sample)
    _wrap(Transceiver, "feed", before="fed")
    _wrap(messages, "pack_answers", before="packing", detail=first_fate)
    _wrap(link._Gate, "_send", before="decoded", detail=lambda _, message: message.kind)
    _wrap(link._Gate, "_read", before="read")
    _wrap(burst_source.BurstSource, "send", before="modulated")
    _wrap(soapy_streams.SoapyTransmitter, "send", before="modulated")
    end = os._exit
    with mock.patch.object(os, "_exit", leave):
        runpy.run_module("flowgraphs.radio", run_name="__main__")


if __name__ == "__main__":
    _, stem, program, *sys.argv[1:] = sys.argv
    (_run_mac if program == "dmw" else _run_flowgraph)(stem)
