"""Tries every host of a config, before there is a folder or a transmitter."""

from contextlib import ExitStack, closing
from typing import Any

from dmw.config.schema import Config
from dmw.errors import InputError, RunError
from dmw.testbed.hosts.line import identity
from dmw.testbed.hosts.ssh import Connection, ssh_command

MAX_LOGINS = 8  # at once; by default, sshd begins to refuse at ten, also on a jump host


def hosts_of(config: Config) -> dict[int, tuple[str, str]]:
    """The host and command of each node that does not run here."""
    devices = {node: config.radio.device(node) for node in range(config.stations + 1)}
    return {node: (each.host, each.command) for node, each in devices.items() if each.host}


def any_node_is_here(config: Config) -> bool:
    return len(hosts_of(config)) <= config.stations


def check_hosts(config: Config) -> None:
    """One error names all hosts that are not ready."""
    hosts = hosts_of(config)
    for node, (host, command) in hosts.items():
        try:
            ssh_command(host, command)
        except InputError as error:
            raise InputError(f"radio.nodes.{node}.{error}") from None
    machines = {identity()["machine"]} if any_node_is_here(config) else set()
    problems, distinct = [], list(dict.fromkeys(hosts.values()))
    for first in range(0, len(distinct), MAX_LOGINS):
        with ExitStack() as stack:
            some = distinct[first : first + MAX_LOGINS]
            connections = [stack.enter_context(closing(Connection(*each))) for each in some]
            for place, connection in zip(some, connections, strict=True):
                connection.ask_what_is_missing(_needs(config, place))
            for connection in connections:
                try:
                    machines.add(connection.greet())
                    _require_nothing_missing(connection)
                except RunError as error:
                    problems.append(str(error))
                connection.line.close()
    if problems:
        raise RunError("\n".join(problems))
    if config.radio.virtual.enabled and len(machines) > 1:
        raise InputError(
            "radio.virtual: virtual radios hear each other only on one machine, and these nodes "
            f"are on {', '.join(sorted(machines))}. Give all nodes the same host."
        )


def _needs(config: Config, place: tuple[str, str]) -> dict[str, Any]:
    """What the nodes of one host and command need, for `dmw serve` to look for."""
    nodes = [node for node, there in hosts_of(config).items() if there == place]
    keys = {"driver", "args", "base_args"}
    devices = [config.radio.device(node).model_dump(include=keys) for node in nodes]
    return {"devices": devices, "virtual": config.radio.virtual.enabled}


def _require_nothing_missing(connection: Connection) -> None:
    if missing := connection.missing():
        lines = "".join(f"\n  {line}" for text in missing for line in text.splitlines())
        raise RunError(
            f"{connection.host}: it lacks what its nodes need.{lines}\n"
            "  ssh runs dmw without an interactive shell, so without most of ~/.bashrc. If that "
            "sets PYTHONPATH or LD_LIBRARY_PATH, put `env NAME=VALUE` in front of radio.command."
        )
