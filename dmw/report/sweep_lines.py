"""A sweep's points as lines: one varied key runs along the axis, and the others make the lines."""

from pathlib import Path
from typing import Any, NamedTuple

from dmw.report.sweep_tables import Figures, figures_at
from dmw.report.text import plain
from dmw.results.figure import Figure, of_flow, with_unit
from dmw.results.sweep import Sweep

# Label, unit and the factor to that unit, by a key's last part.
_KNOWN: dict[str, tuple[str, str, float]] = {
    "name": ("Policy", "", 1),
    "load": ("Offered load", "packets per frame", 1),
    "packets_per_second": ("Offered load", "packets per second", 1),
    "packet_bytes": ("Packet size", "bytes", 1),
    "buffer": ("Buffer", "packets", 1),
    "snr_db": ("SNR", "dB", 1),
    "request_snr_db": ("SNR of requests", "dB", 1),
    "doppler_hz": ("Doppler shift", "Hz", 1),
    "k_factor": ("Rician K factor", "", 1),
    "sample_rate": ("Sample rate", "MS/s", 1e-6),
    "mcs": ("MCS", "", 1),
    "fill": ("Filled frame", "", 1),
    "spare": ("Spare time", "", 1),
    "delta": ("Threshold step \N{GREEK SMALL LETTER DELTA}", "", 1),
    "turnaround": ("Turnaround", "ms", 1e3),
    "data_slot": ("Data slot", "ms", 1e3),
    "min_gap": ("Least gap", "ms", 1e3),
    "deadline": ("Deadline", "ms", 1e3),
    "duration": ("Duration", "s", 1),
    "start": ("Start", "s", 1),
    "stop": ("Stop", "s", 1),
}
_UNITS_BY_ENDING = {"db": "dB", "dbm": "dBm", "hz": "Hz", "samples": "samples", "bytes": "bytes"}
_NAMED_BY_VALUE = ("policy.name", "policy.weight", "backend")


class Key(NamedTuple):
    key: str
    label: str
    unit: str
    numbers: list[float] | None  # at each point, in that unit; None unless all are numbers
    texts: list[str]  # at each point, without the unit
    distinct: int  # how many values it has

    @property
    def title(self) -> str:
        return with_unit(self.label, self.unit)

    def at(self, point: int) -> str:
        """Such as `tdma` or `SNR = 10 dB`."""
        text = self.texts[point]
        return text if self.key in _NAMED_BY_VALUE else f"{self.label} = {text} {self.unit}".strip()


def varied_keys(sweep: Sweep) -> list[Key]:
    keys = []
    for key in sweep.keys:
        label, unit, factor = _naming(key, sweep.configs)
        values = [_scaled(row[key], factor) for row in sweep.rows]
        numeric = all(isinstance(value, float) for value in values)
        texts = _texts(values)
        keys.append(Key(key, label, unit, values if numeric else None, texts, len(set(texts))))
    return keys


def _naming(key: str, configs: list[dict[str, Any]]) -> tuple[str, str, float]:
    parts = key.split(".")
    flow, last = parts[1] if parts[0] == "flows" and parts[2:] else "", parts[-1]
    if key.startswith("policy.parameters."):  # the user's own names
        return last, "", 1
    stem, _, ending = last.rpartition("_")
    unit = _UNITS_BY_ENDING.get(ending, "") if stem else ""
    words = (stem if unit else last).replace("_", " ").capitalize()
    label, unit, factor = _KNOWN.get(last, (words, unit, 1))
    if key == "traffic.load":
        unit = "packets per " + " or ".join(sorted({_counted_per(config) for config in configs}))
    elif last in ("mean_on", "mean_off"):
        unit = "s" if flow or _counted_per(configs[0]) == "second" else "frames"
    elif parts[0] == "interference" and parts[1:]:
        label = of_flow("Interference", label)
    return of_flow(flow, label), unit, factor


def _counted_per(config: dict[str, Any]) -> str:
    return "second" if config["traffic"].get("file") else config["traffic"]["per"]


def _scaled(value: Any, factor: float) -> Any:
    """A list of one number, as `channel.snr_db=10` is stored, counts as that number."""
    if isinstance(value, list) and len(value) == 1:
        value = value[0]
    return float(value * factor) if type(value) in (int, float) else value


def _texts(values: list[Any]) -> list[str]:
    """Files go by their names, unless only their folders tell them apart."""
    whole = [plain(value) for value in values]
    names = [Path(value).name if isinstance(value, str) else plain(value) for value in values]
    return names if len(set(names)) == len(set(whole)) else whole


class Line(NamedTuple):
    label: str
    points: list[tuple[float, Figures]]  # by x, without those that lack the figure


def usual_x(keys: list[Key]) -> Key | None:
    """The numeric key with the most values; failing that, any key with the most."""
    return max(
        keys, key=lambda key: (bool(key.numbers) and key.distinct > 1, key.distinct), default=None
    )


def categories(x: Key) -> list[str]:
    return list(dict.fromkeys(x.texts))


def lines(sweep: Sweep, keys: list[Key], x: Key, metric: Figure) -> list[Line]:
    """If x is no number, a point's x is the place of its value among the categories."""
    others = [key for key in keys if key is not x]
    places = {text: place for place, text in enumerate(categories(x))}
    groups: dict[str, list[tuple[float, Figures]]] = {}
    for point, row in enumerate(sweep.rows):
        group = groups.setdefault(point_label(others, point), [])
        if row[metric.key] is not None:
            at = x.numbers[point] if x.numbers else places[x.texts[point]]
            group.append((at, figures_at(row, metric)))
    return [Line(label, sorted(group, key=lambda p: p[0])) for label, group in groups.items()]


def point_label(keys: list[Key], point: int) -> str:
    """By the keys that have more than one value."""
    return ", ".join(key.at(point) for key in keys if key.distinct > 1)
