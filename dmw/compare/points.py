"""The runs of the comparison: one network, changed in one respect at a time."""

from typing import Any, NamedTuple

from dmw.config import build
from dmw.config.load import load_config
from mac.policies import POLICIES

NETWORK = {"backend": "link", "warmup": 0.2, "channel": {"fading": "rayleigh"}}
COMPARED = [name for name, policy in POLICIES.items() if not policy.model_only]
FRAMES = 800
OFFERED = 0.6  # packets in the time of one TDMA frame


class Setting(NamedTuple):
    turnaround_s: float = 1e-3
    doppler_hz: float = 0.0  # a new fade for each frame, which holds until its data is sent
    stations: int = 20
    packet_bytes: int = 800
    snr_db: float = 8.0  # the mean; in a fade of a stronger link there is little rate to lose

    def overrides(self) -> dict[str, Any]:
        return {
            "timing.turnaround": self.turnaround_s,
            "channel.doppler_hz": self.doppler_hz,
            "stations": self.stations,
            "traffic.packet_bytes": self.packet_bytes,
            "channel.snr_db": self.snr_db,
        }

    def offered_per_s(self) -> float:
        """The same for every policy, and in step with what the air can carry."""
        config = load_config(NETWORK, self.overrides())
        frame_samples = build.settings(config).timing.period(0, granted=True).end
        return round(OFFERED * config.phy.sample_rate / frame_samples, 1)


class Axis(NamedTuple):
    name: str
    label: str
    field: str  # of Setting
    values: tuple[float, ...]
    scale: float = 1.0  # from the field's unit to the label's

    def settings(self) -> dict[float, Setting]:
        """By their value in the label's unit."""
        changes: list[dict[str, Any]] = [{self.field: value} for value in self.values]
        return {c[self.field] * self.scale: Setting(**c) for c in changes}


DRAWN = (
    Axis("turnaround", "Turnaround (ms)", "turnaround_s", (1e-5, 1e-4, 1e-3, 5e-3, 2e-2), 1e3),
    Axis("doppler", "Doppler (Hz)", "doppler_hz", (1, 10, 30, 100)),
    Axis("stations", "Stations", "stations", (2, 5, 20, 60)),
)
AXES = (
    *DRAWN,
    Axis("packets", "Packet size (bytes)", "packet_bytes", (100, 800)),
    Axis("snr", "Mean SNR (dB)", "snr_db", (8, 20)),
)


class Point(NamedTuple):
    setting: Setting
    policy: str
    saturated: bool  # for goodput; otherwise for delay

    def overrides(self, frames: int) -> dict[str, Any]:
        common = self.setting.overrides() | {"policy.name": self.policy}
        if self.saturated:  # no queue has to settle
            return common | {"frames": frames // 2, "traffic.kind": "saturated"}
        return common | {
            "frames": frames * max(self.setting.stations, 40) // 40,
            "traffic.per": "second",
            "traffic.load": self.setting.offered_per_s(),
            "policy.initial_alpha": 0,  # or DMW-RS would begin with a backlog of 500 rounds
        }


POINTS = [
    Point(setting, policy, saturated)
    for setting in dict.fromkeys(s for axis in AXES for s in axis.settings().values())
    for policy in COMPARED
    for saturated in (True, False)
]
