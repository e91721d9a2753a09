"""The summary of a run: its keys, and how it reads on a terminal."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from dmw.config.schema import Config
from dmw.results.diagnosis import diagnose
from dmw.results.flows import ONLY_FLOW, flows_of
from dmw.results.folder import FORMAT_VERSION
from dmw.results.sweep_metrics import metric_of
from mac.methods import marked_method, method_mark
from mac.scheduling.weights import DEFAULT_WEIGHT


def summarize(
    config: Config,
    policy: str,
    figures: dict[str, Any],
    details: dict[str, Any],
    wall_seconds: float,
    status: str,
) -> dict[str, Any]:
    """`figures` are a Tally's. Takes the keys that belong in the summary out of `details`."""
    downlink = any(flow.direction != "up" for flow in flows_of(config))
    emulated = config.backend == "radio" and config.radio.emulate_channel
    summary = {
        "format_version": FORMAT_VERSION,
        "dmw_version": version("dmw"),
        "status": status,
        "backend": config.backend,
        "policy": policy,
        **_variant(config),
        "stations": config.stations,
        "seed": config.seed,
        **method_mark(config.method),
        **({"spare": config.mac.spare} if config.mac.spare and config.method.has_frames else {}),
        **({"downlink": True} if downlink else {}),
        **({"emulated_channel": True} if emulated else {}),
        **figures,
        "packets": figures["packets"] | {"duplicates": details.pop("duplicates", 0)},
        **{key: details.pop(key, None) for key in _FROM_DETAILS},
        "wall_seconds": wall_seconds,
        **{key: details.pop(key) for key in _OF_SOME_RUNS if key in details},
    }
    warnings = [*diagnose(summary), *details.pop("warnings", [])]
    return summary | ({"warnings": warnings} if warnings else {})


_FROM_DETAILS = (
    *("late_bursts", "malformed_messages", "decisions"),
    *("air_time", "data_shares", "interference"),
)
_OF_SOME_RUNS = ("testbed", "attempts", "hidden_share")


def _variant(config: Config) -> dict[str, str]:
    """The weight or the window, where it is not the policy's own."""
    if not config.method.has_frames:
        return {"window": Path(config.policy.window).name} if config.policy.window else {}
    weight = Path(config.policy.weight).name
    return {} if weight == DEFAULT_WEIGHT else {"weight": weight}


def headline(summary: dict[str, Any]) -> str:
    status = "" if summary["status"] == "complete" else f" ({summary['status']})"
    stations = f"{summary['stations']:,} station{'s' * (summary['stations'] != 1)}"
    backend = (
        "the virtual radio" if summary.get("testbed", {}).get("virtual") else summary["backend"]
    )
    backend += " with an emulated channel" * summary.get("emulated_channel", False)
    method, air = marked_method(summary), f"{_times(summary.get('air_seconds') or 0)[0]} of air"
    frames = f"{summary['frames']:,} {method.frames_title}" if method.has_frames else air
    if method.has_frames and summary.get("air_seconds"):
        frames += f" in {air}"
    variant = summary.get("weight") or summary.get("window")
    policy = summary["policy"] + (f" with {variant}" if variant else "")
    if "spare" in summary:  # which takes the place of the policy's own rule
        policy += f" (spare time: {summary['spare']})"
    return f"{policy} on {backend}: {stations}, {frames}, seed {summary['seed']}{status}"


def advice(summary: dict[str, Any]) -> list[str]:
    """What went wrong, and on radios whether the turnarounds left most of the air empty."""
    waiting = (summary["air_time"] or {}).get("turnaround", 0)
    idles = not marked_method(summary).fills_turnarounds
    half_empty = summary["backend"] == "radio" and idles and waiting > 0.5
    hint = (
        f"Turnarounds left {waiting:.0%} of the air empty. The filled frame sends data in them: "
        "put `extends: [PRESET, filled]` in your config."
    )
    return summary.get("warnings", []) + [hint] * half_empty


def readable(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Label and text for each figure that the backend knows."""
    s = summary
    in_frames = marked_method(s).counts_in_frames
    air = "{data:.0%} data slots, {turnaround:.0%} turnaround"
    if "unused" in (s["air_time"] or {}):
        air = "{data:.0%} data bursts, {unused:.0%} unused, {control:.0%} control bursts"
    if "lost" in (s["air_time"] or {}):
        air = "{data:.0%} data, {lost:.0%} lost frames, {control:.0%} control, {idle:.0%} idle"
    per_second = s["mean_frame_s"] and {"rate": s["throughput"] / s["mean_frame_s"]}
    lines: list[tuple[str, str, Any]] = [
        ("Goodput", "{0}", _scaled(s["goodput_bps"], "bit/s")),
        ("Delay", "{0} on average, p99 {1}", _times(s["mean_delay_s"], s["p99_delay_s"])),
        (
            "Fairness",
            "{value:.3f} (Jain's index of the stations' goodput)",
            {"value": metric_of(s, "goodput_fairness")},
        ),
        ("Worst link", "{0}", _scaled(s.get("worst_link_goodput_bps"), "bit/s")),
        ("Starved links", "{0}", s.get("starved") and (f"{len(s['starved']):,}",)),
        ("Throughput", "{throughput:.3f} packets per frame", in_frames and s),
        ("Throughput", "{rate:,.1f} packets per second", not in_frames and per_second),
        ("Delay in frames", "{mean_delay:,.2f} on average, p99 {p99_delay:,.0f}", in_frames and s),
        ("Mean total queue", "{mean_total_queue:,.2f} packets", s),
        (
            "Still queued",
            "the oldest packet has waited {0}",
            _times(s.get("oldest_queued_s") or None),
        ),
        ("Contention", "{mean_minislots:.2f} mini-slots in {mean_rounds:.2f} rounds per frame", s),
        *_heaviest_won(s),
        (
            "Packets",
            "{offered:,} offered = {delivered:,} delivered + {dropped:,} dropped + "
            "{queued:,} queued; {duplicates:,} duplicates",
            s["packets"],
        ),
        (
            "Mini-slot decisions",
            "{right:,} right, {wrong:,} wrong, {captured:,} collisions won by capture",
            s["decisions"],
        ),
        (
            "Attempts",
            "{made:,}, of which {collided:,} collided and {faded:,} were lost otherwise",
            s.get("attempts"),
        ),
        (
            "Hidden pairs",
            "{hidden_share:.0%} of the pairs of stations",
            s.get("hidden_share") and s,
        ),
        ("Air time", air, s["air_time"]),
        (
            "Data",
            "{won:.0%} won, {spare:.0%} spare, {polled:.0%} polled, {repeated:.0%} repeated",
            s.get("data_shares"),
        ),
        ("Interference", "in {interference:.1%} of the quiet windows", s.get("interference") and s),
        ("Late bursts", "{late_bursts:,}", s),
        ("Malformed messages", "{malformed_messages:,}", s["malformed_messages"] and s),
        ("Wall time", "{wall_seconds:.1f} s", s),
    ]
    shown = [(label, _fill(template, values)) for label, template, values in lines if values]
    flows = [(f"Flow {name}", _flow(each)) for name, each in s.get("flows", {}).items()]
    return [(label, text) for label, text in shown + flows * has_flows(s) if text]


def _heaviest_won(summary: dict[str, Any]) -> list[tuple[str, str, Any]]:
    """Max-Weight's yardstick says nothing against a policy that was given another weight."""
    heaviest = "link" if summary.get("downlink") else "station"
    won = "won {weight_share:.1%} of frames"
    in_use = f"the heaviest {heaviest} by the weight in use {won}"
    max_weight = "the largest true queue times rate won {max_weight_share:.1%} of frames"
    lines = [("Weight share", in_use, summary), ("Max-Weight share", max_weight, summary)]
    another_weight = "weight" in summary and summary.get("weight_share") is not None
    return lines[:1] if another_weight else lines


def has_flows(summary: dict[str, Any]) -> bool:
    """Whether its config had `flows`, and not only `traffic`."""
    return bool(summary.get("flows", {}).keys() - {ONLY_FLOW})


def _flow(figures: dict[str, Any]) -> str:
    miss = figures["deadline_miss"]
    parts = [
        ("{0}", _scaled(figures["goodput_bps"], "bit/s")),
        ("delay {0}, p99 {1}", _times(figures["mean_delay_s"], figures["p99_delay_s"])),
        ("{0} missed the deadline", () if miss is None else (f"{miss:.2%}",)),
        ("age {0}", _times(figures["mean_age_s"])),
    ]
    shown = [template.format(*values) for template, values in parts if values]
    return "; ".join(shown) or "not on after the warm-up"


def _fill(template: str, values: dict[str, Any] | tuple[str, ...]) -> str | None:
    if isinstance(values, tuple):
        return template.format(*values)
    try:
        return template.format_map({k: v for k, v in values.items() if v is not None})
    except KeyError:
        return None


def _times(*seconds: float | None) -> tuple[str, ...]:
    return tuple(text for value in seconds for text in _scaled(value, "s"))


def _scaled(value: float | None, unit: str) -> tuple[str, ...]:
    if value is None:
        return ()
    scales = (
        ((1e6, "M"), (1e3, "k"), (1, ""), (1e-3, "m")) if unit != "s" else ((1, ""), (1e-3, "m"))
    )
    scale, prefix = next(
        (pair for pair in scales if value >= pair[0]), scales[-1] if value else (1, "")
    )
    return (f"{value / scale:,.2f} {prefix}{unit}",)
