"""Follows each page of the manual from top to bottom, in an empty folder.

It saves the files that a page says to save, and runs its `sh` and `python` blocks. The commands in
`console` blocks need hardware, root or minutes, so only their options are checked.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main

from dmw.cli import app

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"(?:Save\sthis\sas\s`(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)
ELSEWHERE = ("tutorial", "config", "phy")  # they have tests of their own
WITH_GNURADIO = ("emulation", "loopback", "testbed", "virtual-radio", "traces")
PAGES = {page.stem: BLOCK.findall(page.read_text()) for page in sorted(DOCS.glob("*.md"))}
RUNNABLE = [
    pytest.param(name, marks=[pytest.mark.gnuradio] * (name in WITH_GNURADIO))
    for name, blocks in PAGES.items()
    if name not in ELSEWHERE and any(language in ("sh", "python") for _, language, _ in blocks)
]
TYPED = [
    line
    for blocks in PAGES.values()
    for _, language, text in blocks
    for line in re.findall(r"^\$ dmw (.*)", text * (language == "console"), re.MULTILINE)
]


@pytest.mark.parametrize("name", RUNNABLE)
def test_a_page_can_be_followed(name, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    runners = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}
    for file, language, text in PAGES[name]:
        if file:
            (tmp_path / file).write_text(text)
        elif language in runners:
            command, variables = [*runners[language], text], os.environ | {"PATH": path}
            done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True)
            assert done.returncode == 0, text + done.stderr.decode()
            assert b"Nothing was delivered" not in done.stderr


@pytest.mark.parametrize("line", TYPED)
def test_a_command_that_is_not_run_has_options_that_exist(line):
    words, command = shlex.split(line, comments=True), typer.main.get_command(app)
    while hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    known = {option for parameter in command.params for option in parameter.opts}
    own = words[: words.index("--")] if "--" in words else words
    assert {word for word in own if word.startswith("--")} <= known
