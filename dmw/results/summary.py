"""The summary of a run: its keys, and how it reads on a terminal."""

from importlib.metadata import version
from typing import Any

from dmw.config.methods import setup_of
from dmw.results.diagnosis import diagnose
from dmw.results.figure import MS, Summary
from dmw.results.figures import GOODPUT, MEAN_DELAY, OF_THE_FILLED_FRAME
from dmw.results.flows import ONLY_FLOW, flows_of
from dmw.results.folder import FORMAT_VERSION
from dmw.results.measured import Measured
from dmw.results.methods import presentation_of
from mac.methods import method_mark

# Every released summary has these keys, whatever its method.
_ALWAYS_STORED = dict.fromkeys(figure.key for figure in OF_THE_FILLED_FRAME if figure.measure)


def summarize(run: Measured, policy: str, status: str) -> Summary:
    """Work out the run's figures. Takes the keys that belong in the summary out of its details."""
    config = run.config
    summary: Summary = {
        "format_version": FORMAT_VERSION,
        "dmw_version": version("dmw"),
        "status": status,
        "backend": config.backend,
        "policy": policy,
        **setup_of(config).choices(),
        "stations": config.stations,
        "seed": config.seed,
        **method_mark(config.method),
    }
    if any(flow.direction != "up" for flow in flows_of(config)):
        summary["downlink"] = True
    if config.backend == "radio" and config.radio.emulate_channel:
        summary["emulated_channel"] = True
    for figure in presentation_of(summary).all_figures():
        if figure.measure:
            summary[figure.key] = figure.measure(run)
    for key in _ALWAYS_STORED:
        summary.setdefault(key, run.details.pop(key, None))
    summary["flows"] = run.flows.summary()
    if "testbed" in run.details:
        summary["testbed"] = run.details.pop("testbed")
    warnings = [*diagnose(summary), *run.details.pop("warnings", [])]
    return summary | ({"warnings": warnings} if warnings else {})


def headline(summary: Summary) -> str:
    status = "" if summary["status"] == "complete" else f" ({summary['status']})"
    stations = f"{summary['stations']:,} station{'s' * (summary['stations'] != 1)}"
    backend = (
        "the virtual radio" if summary.get("testbed", {}).get("virtual") else summary["backend"]
    )
    backend += " with an emulated channel" * summary.get("emulated_channel", False)
    length = presentation_of(summary).length(summary)
    variant = summary.get("weight") or summary.get("window")
    policy = summary["policy"] + (f" with {variant}" if variant else "")
    if "spare" in summary:  # which takes the place of the policy's own rule
        policy += f" (spare time: {summary['spare']})"
    return f"{policy} on {backend}: {stations}, {length}, seed {summary['seed']}{status}"


def advice(summary: Summary) -> list[str]:
    """What went wrong, and what else its access method has to say."""
    return summary.get("warnings", []) + presentation_of(summary).hints(summary)


def readable(summary: Summary) -> list[tuple[str, str]]:
    """Label and text for each figure that the backend knows."""
    lines = [(each.label, each.line(summary)) for each in presentation_of(summary).all_figures()]
    if has_flows(summary):
        lines += [(f"Flow {name}", _flow(each)) for name, each in summary["flows"].items()]
    return [(label, text) for label, text in lines if text]


def has_flows(summary: Summary) -> bool:
    """Whether its config had `flows`, and not only `traffic`."""
    return bool(summary.get("flows", {}).keys() - {ONLY_FLOW})


def _flow(figures: dict[str, Any]) -> str:
    parts = []
    if (goodput := GOODPUT.line(figures)) is not None:
        parts.append(goodput)
    if (delay := MEAN_DELAY.line(figures)) is not None:
        parts.append(f"delay {delay}")
    if figures["deadline_miss"] is not None:
        parts.append(f"{figures['deadline_miss']:.2%} missed the deadline")
    if figures["mean_age_s"] is not None:
        parts.append(f"age {MS.text(figures['mean_age_s'])}")
    return "; ".join(parts) or "not on after the warm-up"
