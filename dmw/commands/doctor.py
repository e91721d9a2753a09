"""`dmw doctor`."""

import json
import sys
from typing import Annotated, Any

import typer

from dmw.commands.options import JsonOption, SetOption
from dmw.errors import InputError, RunError


def doctor(
    config: Annotated[
        str | None,
        typer.Argument(
            metavar="[PRESET_OR_FILE]",
            help="Open this config's device, TRANSMIT on it, and measure the turnaround.",
        ),
    ] = None,
    node_id: Annotated[int, typer.Option("--id", metavar="N", help="Whose device to open.")] = 0,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check what is installed, or with a radio config, measure what its device and host can do."""
    if config is None and assignments:
        raise InputError("--set needs a preset or file to change")
    report = None if config is None else _measure(config, node_id, assignments or [], as_json)
    if report is None:
        return _check_installation(as_json)
    if as_json:
        print(json.dumps(report, indent=2))
    if report["turnaround"] is None:
        raise RunError(
            "bursts were late at every turnaround. Stop other programs, lower phy.sample_rate, "
            "and see the symptoms in docs/testbed.md."
        )


def _check_installation(as_json: bool) -> None:
    from dmw.support import terminal
    from dmw.testbed.devices.prerequisites import BURST, check_all

    checks = check_all()
    if as_json:
        print(json.dumps({"checks": [check._asdict() for check in checks]}, indent=2))
    else:
        lines = []
        for check in checks:
            state = "ok" if check.ok else "FAILED" if check.name == BURST else "MISSING"
            lines.append((check.name, f"{state:7}  {check.found}"))
            if check.fix:
                lines.append(("", f"{'':7}  for {check.needed_for}: {check.fix}"))
        terminal.print_pairs("Installed on this host", lines)
    if not next(check.ok for check in checks if check.name == "GNU Radio"):
        raise RunError("without GNU Radio, only the backends model and link work")
    if not (burst := next(check for check in checks if check.name == BURST)).ok:
        raise RunError(f"a burst did not pass through the flowgraphs. {burst.found}")


def _measure(
    source: str, node: int, assignments: list[str], as_json: bool
) -> dict[str, Any] | None:
    """None for a config that uses no radio."""
    from dmw.config.device_settings import cautions
    from dmw.config.load import load_config, parse_overrides
    from dmw.testbed.devices import device, drivers, prerequisites
    from dmw.testbed.node.advice import measure, timing_keys
    from dmw.testbed.node.host import wants_early_answers
    from dmw.testbed.node.rehearsal import Trial
    from mac.radio import RadioError

    def say(text: str) -> None:
        print(text, file=sys.stderr if as_json else sys.stdout, flush=True)

    def show(trial: Trial) -> None:
        trials.append(
            {"turnaround": trial.turnaround_s, "bursts": trial.answers, "late": trial.late}
        )
        say(trial.describe())

    config = load_config(source, parse_overrides(assignments))
    if config.backend != "radio":
        say(f"{source} is a valid config. Its backend, {config.backend}, has no device to measure.")
        return None
    device.check_id(config, node)
    device.check_settings(config, node)
    for caution in cautions(config.radio.device(node), config.phy.sample_rate):
        say(caution)
    if not (config.radio.virtual.enabled or config.flowgraph.requests):
        driver = prerequisites.check_driver(config.radio.device(node))
        say(f"{driver.name}: {driver.found}" + f". Run: {driver.fix}" * (not driver.ok))
    trials: list[dict[str, Any]] = []
    try:
        with device.open_node(config, node, early_answers=wants_early_answers(config)) as radio:
            actual = radio.ready.get("device")
            if actual:
                say("\n".join(device.describe(config.radio.device(node), actual)))
            for warning in drivers.warnings(radio.output):
                say(f"  {warning}")
            speed = device.clock_speed(config.radio)
            say("Turnaround" + f", on a clock that runs at {speed:g} of full speed" * (speed < 1))
            advice = measure(radio, config, node, show)
            status = radio.status()
    except RadioError as error:
        raise RunError(str(error)) from None
    if status["overflows"]:
        say(f"The receiver overflowed {status['overflows']} times: lower phy.sample_rate.")
    if advice.turnaround_s:
        for key, seconds in timing_keys(config, advice.turnaround_s).items():
            say(f"Recommended: timing.{key}: {seconds * 1e3:g} ms")
        say("Use the longest of all the hosts' values, on every node.")
        say(f"To simulate this host with it: impairments.late_share: {advice.late_share:.2g}")
        if own := advice.configured:
            say(
                f"With the config's {own.turnaround_s * 1e3:g} ms: "
                f"impairments.late_share: {own.late_share:.2g}"
            )
        say(_about_delay(advice.tx_delay_samples))
        if advice.has_margin and status["clipped_windows"]:
            say("A lower radio.rx_gain_db would give closer advice, because its own bursts clip.")
    return {
        "device": actual,
        "trials": trials,
        "overflows": status["overflows"],
        "turnaround": advice.turnaround_s,
        "late_share": advice.late_share,
        "tx_delay_samples": advice.tx_delay_samples,
    }


def _about_delay(tx_delay_samples: int | None) -> str:
    if tx_delay_samples is not None:
        return f"Recommended: radio.tx_delay_samples: {tx_delay_samples}"
    return (
        "The device did not hear itself. `dmw survey` finds radio.tx_delay_samples from the links "
        "between the nodes."
    )
