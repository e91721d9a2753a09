"""The runs of the comparison: a network for each frame, changed in one respect at a time."""

from functools import cache
from typing import Any, NamedTuple

from dmw.config import build
from dmw.config.load import load_config
from mac import methods
from mac.common.method import FramedMethod
from mac.scheduling.weights import DEFAULT_WEIGHT

NETWORK = {"backend": "link", "warmup": 0.2, "channel": {"fading": "rayleigh"}}
# In the filled frame `polled` is the central scheduler, and `tdma` stands for all without weights.
COMPARED = {
    methods.FILLED: ("dmw-rs", "dmw-ladder", "polled", "tdma"),
    methods.PAPER: ("dmw-rs", "dmw-split", "dmw-ladder", "max-weight", "tdma", "aloha", "q-csma"),
}
WIFI = methods.DCF.name
# Wi-Fi runs with each of these, and the best for the case is shown. Like the others it gives up no
# packet. Minstrel, and frames of one packet, did worse in every case that was tried. At these
# networks' 5 MS/s, 802.11 allows aggregates of up to 21.9 ms.
WIFI_KEYS = {"dcf.rate_control": "snr", "dcf.attempts": None}
WIFI_VARIANTS = {
    f"{'RTS, ' * rts}{ms} ms": {"dcf.rts": rts, "dcf.aggregate": ms / 1e3}
    for rts, ms in ((False, 5), (False, 20), (True, 2), (True, 5), (True, 10), (True, 20))
}
FRAMES = 800  # of TDMA, in a run for delay in the paper's frame. All durations are in proportion.
FILLED_S = 5.0  # of air, in a run for delay in the filled frame, whatever its turnaround
NEARLY_FULL_S = 15.0  # at the highest load, whose queues take longer to settle
# What real nodes hold on the virtual radio, with the share of their answers that is then late.
HOST_TURNAROUND_MS, HOST_LATE_SHARE = 7, 0.01
DOPPLER_CYCLES = 13  # which leaves over ten after the warm-up


class Setting(NamedTuple):
    method: FramedMethod
    turnaround_ms: float
    doppler_hz: float  # 0 is a new fade for each frame, which holds until its data is sent
    packet_bytes: int
    snr_db: float | tuple[float, ...]  # the mean, by group
    stations: int = 20
    load_mbps: float | None = None  # Poisson traffic, for delay; None is full queues, for goodput
    weight: str = DEFAULT_WEIGHT
    hidden_groups: int = 1

    def overrides(self, frames: int = FRAMES) -> dict[str, Any]:
        """Every policy gets the same duration, and so the same fades and arrivals."""
        return self._keys() | {"duration": round(_duration_s(self) * frames / FRAMES, 4)}

    def for_wifi(self) -> "Setting":
        """The setting whose runs Wi-Fi shares. Beside the filled frame it knows no turnaround."""
        if self.method is methods.PAPER:  # there a fade may last a frame
            return self
        return self._replace(turnaround_ms=HOST_TURNAROUND_MS, weight=DEFAULT_WEIGHT)

    @property
    def _is_at_the_limit(self) -> bool:
        return self.method is methods.FILLED and self.turnaround_ms <= HOST_TURNAROUND_MS

    def _keys(self) -> dict[str, Any]:
        keys = {
            "mac.fill": self.method is methods.FILLED,
            "timing.turnaround": self.turnaround_ms / 1e3,
            "impairments.late_share": HOST_LATE_SHARE if self._is_at_the_limit else 0.0,
            "channel.doppler_hz": self.doppler_hz,
            "stations": self.stations,
            "traffic.packet_bytes": self.packet_bytes,
            "channel.snr_db": self.snr_db,
            "policy.weight": self.weight,
            "channel.hidden_groups": self.hidden_groups,
        }
        if self.load_mbps is None:
            return keys | {"traffic.kind": "saturated"}
        return keys | {
            "traffic.per": "second",
            "traffic.load": round(self.load_mbps * 1e6 / (8 * self.packet_bytes), 1),
            "policy.initial_alpha": 0,  # or DMW-RS would begin with a backlog of 500 rounds
        }


@cache
def _duration_s(setting: Setting) -> float:
    """So many frames of TDMA, or `FILLED_S`, or longer if slow fading needs that."""
    fading_s = DOPPLER_CYCLES / setting.doppler_hz if setting.doppler_hz else 0
    share = 0.5 if setting.load_mbps is None else 1  # full queues need not settle
    if setting.method is methods.FILLED:
        is_nearly_full = setting.load_mbps == LOADS_MBPS[-1]
        return max(NEARLY_FULL_S if is_nearly_full else share * FILLED_S, fading_s)
    settings = build.settings(load_config(NETWORK, setting._keys() | {"policy.name": "tdma"}))
    frames_s = share * FRAMES * settings.timing.period(0, granted=True).end / settings.sample_rate
    return max(frames_s, fading_s)


PAPERS = Setting(methods.PAPER, turnaround_ms=1, doppler_hz=0, packet_bytes=800, snr_db=8)
# Here a fade must outlast the frame that found it, so it needs a Doppler.
FILLED = Setting(methods.FILLED, HOST_TURNAROUND_MS, doppler_hz=3, packet_bytes=1500, snr_db=10)
SLOW_HOST = FILLED._replace(turnaround_ms=10)
LOADS_MBPS, DOPPLERS_HZ = (1, 2, 3, 4), (1, 3, 10, 21, 100)


class Axis(NamedTuple):
    name: str
    label: str
    field: str  # of Setting
    values: dict[Setting, tuple[float, ...]]  # for each network that it varies

    def settings(self, network: Setting) -> dict[float, Setting]:
        changes: list[dict[str, Any]] = [{self.field: x} for x in self.values.get(network, ())]
        return {change[self.field]: network._replace(**change) for change in changes}


DRAWN = (
    Axis("load", "Load (Mbit/s)", "load_mbps", {FILLED: LOADS_MBPS, PAPERS: (0.5, 1, 2)}),
    Axis(
        "turnaround",
        "Turnaround (ms)",
        "turnaround_ms",
        {FILLED: (3, 5, HOST_TURNAROUND_MS, 10, 20), PAPERS: (0.01, 0.1, 1, 5, 20)},
    ),
    Axis("doppler", "Doppler (Hz)", "doppler_hz", {FILLED: DOPPLERS_HZ, PAPERS: (1, 10, 30, 100)}),
    Axis("stations", "Stations", "stations", {FILLED: (5, 20, 60), PAPERS: (2, 5, 20, 60)}),
)
AT_10_MS = {  # by the name of the axis that each stands beside
    "load": Axis("load", "Load at 10 ms (Mbit/s)", "load_mbps", {SLOW_HOST: LOADS_MBPS}),
    "doppler": Axis("doppler", "Doppler at 10 ms (Hz)", "doppler_hz", {SLOW_HOST: DOPPLERS_HZ}),
}
QUICK_HOST = FILLED._replace(turnaround_ms=3)
AT_3_MS = Axis("quick", "Doppler at 3 ms (Hz)", "doppler_hz", {QUICK_HOST: (3, 10, 21)})
_FAIR = FILLED._replace(weight="proportional-fair")
AXES = (
    *DRAWN,
    *AT_10_MS.values(),
    AT_3_MS,
    Axis("strong", "Load at 30 dB (Mbit/s)", "load_mbps", {FILLED._replace(snr_db=30): (1, 9)}),
    Axis("hidden", "Hidden groups", "hidden_groups", {FILLED: (4,)}),
    Axis("snr", "Mean SNR (dB)", "snr_db", {FILLED: (20, 30), PAPERS: (20,)}),
    Axis("fair", "Mean SNR, proportional-fair (dB)", "snr_db", {_FAIR: (10,)}),
    Axis("packets", "Packet size (bytes)", "packet_bytes", {PAPERS: (100,)}),
)


class Point(NamedTuple):
    setting: Setting
    policy: str
    variant: str = ""  # of Wi-Fi

    def overrides(self, frames: int) -> dict[str, Any]:
        own = WIFI_KEYS | WIFI_VARIANTS[self.variant] if self.variant else {}
        return self.setting.overrides(frames) | {"policy.name": self.policy} | own


SETTINGS = dict.fromkeys(
    setting
    for axis in AXES
    for network in axis.values
    for setting in axis.settings(network).values()
)
POINTS = [Point(setting, policy) for setting in SETTINGS for policy in COMPARED[setting.method]]
POINTS += dict.fromkeys(
    Point(setting.for_wifi(), WIFI, variant) for setting in SETTINGS for variant in WIFI_VARIANTS
)
