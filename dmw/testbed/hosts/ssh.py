"""Reaches `dmw serve` on another host with the user's own ssh, and says what to do if it cannot."""

import os
import re
import shlex
import subprocess
import tempfile
from contextlib import suppress
from typing import Any

from dmw.errors import InputError, RunError
from dmw.testbed.hosts import line
from dmw.testbed.hosts.line import identity
from dmw.testbed.hosts.local import OWN_COMMAND
from dmw.testbed.hosts.logs import printable
from dmw_phy import installing

_GREETING_S = 60.0  # for the login, and for Python to start on a small computer
_EXIT_S = 1.0
NO_REMOTE_COMMAND = "-oRemoteCommand=none"  # ssh refuses a command beside one in the user's config
_OPTIONS = (
    "-T",  # a terminal would change the bytes
    "-C",  # journals shrink a lot
    "-oBatchMode=yes",  # fail in place of asking for a password or about a host's key
    "-oConnectTimeout=10",
    NO_REMOTE_COMMAND,
)
# ssh may put the name into a ProxyCommand, which a shell runs.
_DESTINATION = re.compile(r"(?!-|.*[@/]-)[\w.@:%+/\[\]-]+")
_SSH_FAILED = 255
_CANNOT_RUN = (126, 127)  # from the host's shell
_FIXES = {  # by what ssh says
    "HOST IDENTIFICATION HAS CHANGED": "Its key has changed. Find out why; `ssh {}` says more.",
    "Host key verification failed": "Run `ssh {}` once, and check and accept its key.",
    "Permission denied": "dmw cannot type a password: run `ssh-copy-id {}`, or `ssh-add` your key.",
    "": "Check that `ssh {}` logs in without a question.",
}


def ssh_command(host: str, command: str) -> list[str]:
    """`command` is split into words as a shell would, and only a leading ~/ is expanded.

    >>> ssh_command("me@lab", "nice ~/'my dmw'/dmw $HOME")[-2:]
    ['me@lab', "nice ~/'my dmw/dmw' '$HOME' serve"]
    """
    if not _DESTINATION.fullmatch(host):
        raise InputError(
            f"host: {host!r} is not an ssh destination; write it like lab1, me@lab1 or "
            "ssh://me@lab1:2222, and put options in ~/.ssh/config"
        )
    try:
        words = shlex.split(command)
    except ValueError:
        words = []
    if not words or words[0].startswith("-") or not command.isprintable():
        raise InputError(
            f"command: {command!r} is not a command; write it like ~/dmw/.venv/bin/dmw, "
            "with quotes around a path that has spaces or quotes"
        )
    quoted = ["~/" + shlex.quote(w[2:]) if w.startswith("~/") else shlex.quote(w) for w in words]
    return ["ssh", *_OPTIONS, "--", host, " ".join([*quoted, "serve"])]


class Connection:
    """Call `greet` before using `line`, and `close` in any case.

    Without a host, it starts `dmw serve` here.
    """

    def __init__(self, host: str | None, command: str) -> None:
        self.host, self._command = host or "this host", command
        arguments = ssh_command(host, command) if host else [*OWN_COMMAND, "serve"]
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            self._ssh = subprocess.Popen(
                arguments,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                start_new_session=True,  # Ctrl-C leaves it to fetch, and a jump host cannot prompt
            )
        except OSError as error:
            self._errors.close()
            raise RunError(
                f"ssh: {error.strerror}. Install it with: {installing.command('openssh-client')}"
            ) from None
        assert self._ssh.stdin and self._ssh.stdout
        self.line = line.Line(self._ssh.stdout, self._ssh.stdin, _GREETING_S)

    def greet(self) -> str:
        """Returns the machine's own name, once it is known to have this dmw."""
        try:
            theirs = self.line.wait()
        except line.Lost as lost:
            raise RunError(f"{self.host}: {self._diagnosis(lost)}") from None
        self.line.silence_s = line.SILENCE_S
        if (ours := identity()["dmw"]) != theirs.get("dmw"):
            raise RunError(
                f"{self.host}: it has dmw {printable(str(theirs.get('dmw')))}, and this host has "
                f"{ours}. Install the same on both, with any edits of yours."
            )
        return theirs["machine"]

    def ask_what_is_missing(self, needs: dict[str, Any]) -> None:
        """It does not wait, so that several hosts can look at the same time."""
        self.line.send("check", needs=needs)

    def missing(self) -> list[str]:
        """After that and `greet`: what the host lacks, each with its fix."""
        try:
            return [printable(text) for text in self.line.wait()["missing"]]
        except line.Lost as lost:
            raise RunError(f"{self.host}: the connection {lost}.{self.last_words()}") from None

    def last_words(self) -> str:
        """What ssh and the host wrote to standard error, as indented lines."""
        self._wait()
        handle = self._errors.fileno()
        said = os.pread(handle, os.fstat(handle).st_size, 0).decode(errors="replace")
        return "".join(f"\n  {text}" for text in printable(said).strip().splitlines()[-20:] if text)

    def close(self, patience_s: float = _EXIT_S) -> None:
        self.line.close()
        self._wait(patience_s)
        self._ssh.kill()
        self._ssh.wait()
        self._errors.close()

    def _wait(self, patience_s: float = _EXIT_S) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._ssh.wait(patience_s)

    def _diagnosis(self, lost: line.Lost) -> str:
        said = self.last_words()
        if self._ssh.returncode == _SSH_FAILED:
            fix = next(fix for sign, fix in _FIXES.items() if sign in said)
            return f"ssh cannot log in. {fix.format(shlex.quote(self.host))}{said}"
        if self._ssh.returncode in _CANNOT_RUN:
            return (
                f"`{self._command}` cannot be run there. Install dmw, and set radio.command or "
                f"radio.nodes.N.command to its path, such as ~/dmw/.venv/bin/dmw.{said}"
            )
        if "No such command 'serve'" in said:
            return f"it has an older dmw. Install this host's, {identity()['dmw']}."
        return (
            f"the connection {lost} before `{self._command}` answered. Check that command, "
            f"and that no login script waits for input or starts another shell.{said}"
        )
