"""`dmw survey`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dmw.commands.options import ConfigArgument, JsonOption, SetOption
from dmw.errors import InputError, RunError
from dmw.support import diskfull, terminal

if TYPE_CHECKING:
    from dmw.config.schema import Config
    from dmw.testbed.survey.links import Sounding

Rows = list[dict[str, Any]]


def survey(
    config: ConfigArgument,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A new file, for the config that it writes.")
    ],
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Measure every link of a testbed, and write a config with its gains, delays and turnaround.

    This TRANSMITS, at the config's frequency and never above its transmit gain.
    """
    from dmw.backends.radio import check_testbed
    from dmw.config.load import load_config, parse_overrides
    from dmw.testbed.survey import rounds, written
    from dmw.testbed.survey.setting import values

    overrides = parse_overrides(assignments or [])
    checked = load_config(config, overrides)
    if checked.backend != "radio":
        raise InputError(
            f"{config}: its backend, {checked.backend}, has no radios to survey. Extend a radio's "
            "preset, or try it without hardware: dmw survey virtual-uhd --out surveyed.yaml"
        )
    written.check_out(out)
    check_testbed(checked)
    found = rounds.survey(checked, lambda text: print(text, file=sys.stderr, flush=True))
    text = written.config_text(config, overrides, found.settings, out)
    tables = [_tables(checked, sounding) for sounding in found.soundings]
    if as_json:
        report = {"rounds": tables, "settings": values(found.settings)}
        print(json.dumps(report | {"warnings": found.warnings, "failures": found.failures}))
    else:
        _print("With the config's gains", tables[0])
        if len(tables) > 1:
            _print("With the new gains", tables[-1])
        print(*found.warnings, *([f"{out}:", text] if found.settings else []), sep="\n")
    if found.settings:
        with diskfull.as_run_error():
            diskfull.write_whole(out, text)
    if found.failures:
        outcome = f"{out} has what was found." if found.settings else "No config was written."
        raise RunError("\n".join([*found.failures, outcome]))


def _tables(config: "Config", sounding: "Sounding") -> dict[str, Rows]:
    from dmw.testbed.survey.troubles import best_rate, pairs

    nodes = [
        {"node": node, "device": device["name"]}
        | {key: device[key] for key in ("tx_gain_db", "rx_gain_db")}
        | sounding.channels[node]._asdict()
        for node, device in enumerate(sounding.devices)
    ]
    links = []
    for sender, receiver in pairs(sounding):
        row: dict[str, Any] = {"sender": sender, "receiver": receiver, "heard": False}
        if link := sounding.links.get((sender, receiver)):
            rate, delay = best_rate(config, link), sounding.delays.get(max(sender, receiver))
            row |= link._asdict() | {"heard": True, "clips": link.clips}
            row["delay_samples"] = delay.samples if delay else None
            row["mcs"] = rate.mcs if rate else None
        links.append(row)
    return {"nodes": nodes, "links": links}


_NODE_COLUMNS = {
    "node": ("Node", "{}"),
    "device": ("Device", "{}"),
    "tx_gain_db": ("Transmit gain", "{:g} dB"),
    "rx_gain_db": ("Receive gain", "{:g} dB"),
    "noise_dbfs": ("Noise floor", "{:.1f} dBFS"),
    "busy_share": ("Used by others", "{:.1%}"),
}
_LINK_COLUMNS = {
    "sender": ("From", "{}"),
    "receiver": ("To", "{}"),
    "level_dbfs": ("Level", "{:.1f} dBFS"),
    "over_noise_db": ("Over the noise", "{:.1f} dB"),
    "snr_db": ("SNR", "{:.1f} dB"),
    "clips": ("Clips", "{}"),
    "offset_hz": ("Carrier offset", "{:+,.0f} Hz"),
    "delay_samples": ("Late by", "{} samples"),
    "mcs": ("MCS", "{}"),
}


def _print(title: str, tables: dict[str, Rows]) -> None:
    from dmw.testbed.hosts.logs import printable

    def cell(value: Any, form: str) -> str:
        if isinstance(value, bool):
            return "YES" if value else "no"
        return "-" if value is None else printable(form.format(value))

    print(title)
    for rows, columns in ((tables["nodes"], _NODE_COLUMNS), (tables["links"], _LINK_COLUMNS)):
        lines = [[cell(row.get(key), form) for key, (_, form) in columns.items()] for row in rows]
        terminal.print_table([[head for head, _ in columns.values()], *lines])
        print()
