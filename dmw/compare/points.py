"""The runs of the comparison: a network for each frame, changed in one respect at a time."""

from typing import Any, NamedTuple

from dmw.config import build
from dmw.config.load import load_config
from mac import methods
from mac.common.method import AccessMethod
from mac.scheduling.contention import Contention
from mac.scheduling.policies import POLICIES

NETWORK = {"backend": "link", "warmup": 0.2, "channel": {"fading": "rayleigh"}}
COMPARED = [
    name for name, policy in POLICIES.items() if not (policy.model_only or policy.filled_only)
]
FRAMES = 800  # of TDMA, in a run for delay in the paper's frame. The others are in proportion.

# Typical rounds in a frame, where that is not one. They only set how long a run is.
ROUNDS = {"dmw-rs": 2.8, "dmw-split": 2.2}
JUMPY_RS_ROUNDS = 8  # with full queues and a new fade for each frame, weights outrun the threshold


class Setting(NamedTuple):
    method: AccessMethod
    turnaround_ms: float
    doppler_hz: float  # 0 is a new fade for each frame, which holds until its data is sent
    packet_bytes: int
    snr_db: float  # the mean; in a fade of a stronger link there is little rate to lose
    stations: int = 20
    load_mbps: float | None = None  # Poisson traffic, for delay; None is full queues, for goodput

    def overrides(self) -> dict[str, Any]:
        keys = {
            "mac.fill": self.method is methods.FILLED,
            "timing.turnaround": self.turnaround_ms / 1e3,
            "channel.doppler_hz": self.doppler_hz,
            "stations": self.stations,
            "traffic.packet_bytes": self.packet_bytes,
            "channel.snr_db": self.snr_db,
        }
        if self.load_mbps is None:
            return keys | {"traffic.kind": "saturated"}
        return keys | {
            "traffic.per": "second",
            "traffic.load": round(self.load_mbps * 1e6 / (8 * self.packet_bytes), 1),
            "policy.initial_alpha": 0,  # or DMW-RS would begin with a backlog of 500 rounds
        }


PAPERS = Setting(methods.PAPER, turnaround_ms=1, doppler_hz=0, packet_bytes=800, snr_db=8)
# Here a fade must outlast the frame that found it, so it needs a Doppler.
FILLED = Setting(methods.FILLED, turnaround_ms=10, doppler_hz=1, packet_bytes=1500, snr_db=10)


class Axis(NamedTuple):
    name: str
    label: str
    field: str  # of Setting
    values: dict[Setting, tuple[float, ...]]  # for each network that it varies

    def settings(self, network: Setting) -> dict[float, Setting]:
        changes: list[dict[str, Any]] = [{self.field: x} for x in self.values.get(network, ())]
        return {change[self.field]: network._replace(**change) for change in changes}


DRAWN = (
    Axis("load", "Load (Mbit/s)", "load_mbps", {FILLED: (1, 3, 5), PAPERS: (0.5, 1, 2)}),
    Axis(
        "turnaround",
        "Turnaround (ms)",
        "turnaround_ms",
        {FILLED: (5, 10, 20), PAPERS: (0.01, 0.1, 1, 5, 20)},
    ),
    Axis(
        "doppler", "Doppler (Hz)", "doppler_hz", {FILLED: (1, 3, 10, 100), PAPERS: (1, 10, 30, 100)}
    ),
    Axis("stations", "Stations", "stations", {FILLED: (5, 20, 60), PAPERS: (2, 5, 20, 60)}),
)
AXES = (
    *DRAWN,
    Axis("strong", "Load at 30 dB (Mbit/s)", "load_mbps", {FILLED._replace(snr_db=30): (3, 9)}),
    Axis("snr", "Mean SNR (dB)", "snr_db", {FILLED: (30,), PAPERS: (20,)}),
    Axis("packets", "Packet size (bytes)", "packet_bytes", {PAPERS: (100,)}),
)


class Point(NamedTuple):
    setting: Setting
    policy: str

    def overrides(self, frames: int) -> dict[str, Any]:
        """Every policy gets about the air time that TDMA takes."""
        setting = self.setting
        share = 0.5 if setting.load_mbps is None else 1  # full queues need not settle
        share *= 0.5 if setting.method.fills_turnarounds else 1  # a period holds several data slots
        samples = share * frames * Point(setting, "tdma")._frame_samples()
        return self._keys() | {"frames": max(round(samples / self._frame_samples()), 2)}

    def _keys(self) -> dict[str, Any]:
        return self.setting.overrides() | {"policy.name": self.policy}

    def _frame_samples(self) -> float:
        """The length of a typical frame."""
        settings = build.settings(load_config(NETWORK, self._keys()))
        contention = Contention(settings.policy, settings.parameters, settings.max_rounds)
        timing = settings.timing
        contention.begin()
        slots, rounds = contention.call().slots, ROUNDS.get(self.policy, 1)
        if self.policy == "dmw-rs" and not (self.setting.doppler_hz or self.setting.load_mbps):
            rounds = JUMPY_RS_ROUNDS
        if settings.method.fills_turnarounds:
            return rounds * timing.period(slots).end
        data = timing.data if settings.policy.overlap else timing.period(0, granted=True).end
        return data + (rounds * timing.period(slots).end if slots else 0)


SETTINGS = dict.fromkeys(
    setting
    for axis in AXES
    for network in axis.values
    for setting in axis.settings(network).values()
)
POINTS = [Point(setting, policy) for setting in SETTINGS for policy in COMPARED]
