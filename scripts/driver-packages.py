"""Takes the arguments of `dmw`, and prints the apt packages that its config's radios lack."""

import sys
from contextlib import suppress
from pathlib import Path

import typer.main

from dmw.cli import app
from dmw.config.load import load_config, parse_overrides
from dmw.errors import InputError
from dmw.testbed.devices import drivers, gnuradio, prerequisites
from dmw_phy import installing


def missing_packages(name: str, *arguments: str) -> list[str]:
    command = typer.main.get_command(app).commands[name]
    given = command.make_context(name, list(arguments), resilient_parsing=True).params
    if not given["config"]:
        return []
    config = load_config(given["config"], parse_overrides(given["assignments"] or []))
    if config.flowgraph.requests or (config.backend != "radio" and name != "node"):
        return []
    if installing.advised_prefix(gnuradio.python_if_any()):
        return []  # conda's GNU Radio cannot load them, and dmw itself says what it needs
    if given.get("node_id") is None:
        devices = [config.radio.device(node) for node in range(config.stations + 1)]
        devices = [device for device in devices if not device.host]
    else:
        devices = [config.radio.device(given["node_id"])]
    if devices and config.radio.virtual.enabled:
        lines = Path(__file__).with_name("radio-packages.txt").read_text().splitlines()
        return [line.partition("#")[0] for line in lines]
    return [
        driver.packages
        for driver, device in {drivers.needed_by(device): device for device in devices}.items()
        if not prerequisites.check_driver(device).ok  # one built from source is left alone
    ]


if __name__ == "__main__":
    with suppress(InputError):  # dmw itself is about to say what is wrong
        print(*missing_packages(*sys.argv[1:]))
