"""A whole config, and the checks that span several keys."""

from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dmw.config import sections
from dmw.config.base import Seconds, Section
from dmw.config.channel import ChannelConfig
from dmw.config.device_settings import busy_around
from dmw.config.flows import MAX_FLOWS, FlowConfig
from dmw.config.impairments import ImpairmentsConfig, InterferenceConfig
from dmw.config.problems import KeyProblem
from dmw.config.radio import RadioConfig
from dmw.config.values import MAX_STATIONS, by_group
from mac.common.method import AccessMethod, FramedMethod, Requirements, Unfit
from mac.common.rates import Rate
from mac.common.timing import Timing
from mac.methods import FILLED, chosen_frame, chosen_method
from sim_backend.channel import profiles
from sim_backend.length import RunLength

VERSION = 1
MAX_FRAMES = 2_000_000_000
MAX_DURATION_S = 1e6
MAX_QUEUED = {"model": 100_000_000}  # stations times buffer; there a packet takes four bytes
MAX_QUEUED_WITH_PAYLOAD = 10_000_000
MAX_PATHS = 40_000  # stations times taps
LONGEST_CONTROL_SAMPLES = 50_000
MAX_FREQUENCY_OFFSET = 0.025  # cycles per sample; the short training field tells no more


class Config(Section):
    """Every key of a run, checked and read-only. `load_config` makes one.

    The attributes are the keys of docs/config.md, in seconds, hertz and bytes.

    Examples:
        >>> from dmw import load_config
        >>> config = load_config({"frames": 500, "phy": {"sample_rate": "2 MS/s"}})
        >>> config.phy.sample_rate, config.warmup_frames
        (2000000.0, 50)
    """

    version: int = Field(VERSION, ge=1)
    backend: Literal["model", "link", "loopback", "radio"] = "link"
    stations: int = Field(20, ge=1, le=MAX_STATIONS)
    frames: int | None = Field(2000, ge=1, le=MAX_FRAMES)
    duration: Annotated[Seconds, Field(ge=1e-6, le=MAX_DURATION_S)] | None = None
    warmup: float = Field(0.1, ge=0, lt=1)
    seed: int = Field(1, ge=0, lt=2**63)
    policy: sections.PolicyConfig = sections.PolicyConfig()
    mac: sections.MacConfig = sections.MacConfig()
    dcf: sections.DcfConfig = sections.DcfConfig()
    phy: sections.PhyConfig = sections.PhyConfig()
    timing: sections.TimingConfig = sections.TimingConfig()
    traffic: sections.TrafficConfig = sections.TrafficConfig()
    flows: list[FlowConfig] = Field([], max_length=MAX_FLOWS)
    channel: ChannelConfig = ChannelConfig()
    impairments: ImpairmentsConfig = ImpairmentsConfig()
    interference: InterferenceConfig = InterferenceConfig()
    link: sections.LinkConfig = sections.LinkConfig()
    flowgraph: sections.FlowgraphConfig = sections.FlowgraphConfig()
    capture: sections.CaptureConfig = sections.CaptureConfig()
    radio: RadioConfig = RadioConfig()

    @property
    def warmup_frames(self) -> int:
        """The first frames, which the means leave out. With a `duration` only the run can tell."""
        return int((self.frames or 0) * self.warmup)

    @property
    def length(self) -> RunLength:
        """Of the run and of its warm-up."""
        if self.duration is not None:
            samples = max(self.samples(self.duration), 1)
        elif self.method is self.frame:
            return RunLength(frames=self.frames or 0, warmup_frames=self.warmup_frames)
        else:  # a method without frames runs for as long as they would take
            samples = (self.frames or 0) * self.frame_layout()[1].usual_frame
        return RunLength(samples=samples, warmup_samples=int(samples * self.warmup))

    @property
    def packet_bytes(self) -> int:
        """Of the largest packets."""
        sizes = [flow.packet_bytes or self.traffic.packet_bytes for flow in self.flows]
        return max(sizes, default=self.traffic.packet_bytes)

    def samples(self, seconds: float) -> int:
        """A duration in whole samples, at `phy.sample_rate`."""
        return round(seconds * self.phy.sample_rate)

    @property
    def method(self) -> AccessMethod:
        """DCF if `policy.name` says so, and otherwise the frame."""
        return chosen_method(self.mac.fill, self.policy.name)

    @property
    def frame(self) -> FramedMethod:
        """The one that `mac.fill` chooses."""
        return chosen_frame(self.mac.fill)

    def frame_layout(self) -> tuple[tuple[Rate, ...], Timing]:
        """The frame's rates and slots, before a policy adds to its bursts. Raises `Unfit`.

        DCF has none. It takes those that other policies would have, for what is given per frame.
        """
        required = self.requirements()
        if self.method is self.frame:
            return self.frame.lay_out(required)
        for mcs in (required.mcs, self.frame.default_mcs):
            with suppress(Unfit):
                return self.frame.lay_out(required._replace(mcs=mcs))
        return FILLED.lay_out(required)  # which takes larger packets

    def requirements(
        self, with_mean: bool = False, signed: bool = False, with_weights: bool = False
    ) -> Requirements:
        """What the access method needs to know, to lay out its slots and rates."""
        phy, timing = self.phy, self.timing
        trailing, leading = self._busy_around_bursts()
        return Requirements(
            self.stations,
            self.packet_bytes,
            phy.rates,
            phy.mcs,
            phy.margin_db,
            phy.sample_rate,
            turnaround=self.samples(timing.turnaround),
            guard=max(
                timing.guard_samples, self.guard_for_channel() if self.channel.profile else 0
            ),
            data_slot=None if timing.data_slot is None else max(self.samples(timing.data_slot), 1),
            min_gap=self._min_gap(),
            with_mean=with_mean,
            signed=signed,
            with_weights=with_weights,
            trailing=trailing,
            leading=leading,
        )

    def _min_gap(self) -> int | None:
        if self.timing.min_gap is not None:
            return self.samples(self.timing.min_gap)
        sets_none = self.timing.turnaround == sections.DEFAULT_TURNAROUND_S
        return sections.USUAL_GAP_SAMPLES if sets_none else None

    def _busy_around_bursts(self) -> tuple[int, int]:
        """Of the device that needs most, since all nodes share one timing."""
        if self.backend != "radio":
            return 0, 0
        devices = [self.radio, *map(self.radio.device, self.radio.nodes)]
        after, before = zip(*(busy_around(d, self.phy.sample_rate) for d in devices), strict=True)
        return max(after), max(before)

    def filled_timing(self, with_mean: bool = False, signed: bool = False) -> Timing:
        """The slots of the filled frame. Raises ValueError if there can be none."""
        return FILLED.lay_out(self.requirements(with_mean, signed))[1]

    @model_validator(mode="before")
    @classmethod
    def _mcs_of_the_method(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        mac, phy, policy = (values.get(key, {}) for key in ("mac", "phy", "policy"))
        if isinstance(mac, dict) and isinstance(phy, dict) and isinstance(policy, dict):
            default_mcs = chosen_method(mac.get("fill") is True, policy.get("name")).default_mcs
            return values | {"phy": {"mcs": list(default_mcs)} | phy}
        return values

    @model_validator(mode="before")
    @classmethod
    def _no_frames_beside_a_duration(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.get("duration") is not None:
            return {"frames": None} | values
        return values

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        from dmw.config.methods import setup_of  # not above, because a setup holds a `Config`

        setup = setup_of(self)
        setup.check_keys()
        self._check_length()
        self._check_flows()
        self.channel.check(self.stations, self.phy.sample_rate)
        setup.check_layout()
        self._check_rates()
        self._check_channel()
        self._check_size()
        if self.backend == "loopback":
            self._check_windows()
        if not any(by_group(self.traffic.shares, self.stations)):
            raise KeyProblem("traffic.shares", "no station has a share; give fewer groups")
        self._check_files()
        self._check_interference()
        if (self.flowgraph.requests is None) != (self.flowgraph.answers is None):
            raise KeyProblem("flowgraph", "set both requests and answers, or neither")
        return self

    @property
    def size_key(self) -> str:
        """The key that sets the size of the largest packets."""
        sizes = [flow.packet_bytes for flow in self.flows]
        if self.packet_bytes in sizes:
            return f"flows.{sizes.index(self.packet_bytes)}.packet_bytes"
        return "traffic.packet_bytes"

    def _check_length(self) -> None:
        if self.frames is None and self.duration is None:
            raise KeyProblem(
                "frames", "has no value; give the run's length in frames, or a duration"
            )
        if self.frames is not None and self.duration is not None:
            raise KeyProblem("duration", "stands in place of frames; give only one of them")
        if self.duration is not None and self.backend == "model":
            raise KeyProblem("duration", "the model has no clock; give frames, or set backend=link")

    def _check_flows(self) -> None:
        if self.flows and self.backend == "model":
            raise KeyProblem(
                "flows",
                "the model has no clock, no downlink and one queue a station, so it takes only "
                "`traffic`; set backend=link",
            )
        names = [flow.name.lower() for flow in self.flows]
        for index, flow in enumerate(self.flows):
            if names.index(names[index]) < index:
                raise KeyProblem(f"flows.{index}.name", f"another flow is called {flow.name}")
            if (last := max(flow.stations or [1])) > self.stations:
                fix = f"there is no station {last}; raise stations"
                raise KeyProblem(f"flows.{index}.stations", fix)

    def _check_size(self) -> None:
        most = MAX_QUEUED.get(self.backend, MAX_QUEUED_WITH_PAYLOAD)
        flows = max(len(self.flows), 1)  # each has a buffer of its own at every station
        if self.stations * flows * self.mac.buffer > most:
            product, fewer = "stations times buffer", "stations"
            if flows > 1:
                product, fewer = f"stations times {flows} flows times buffer", "stations or flows"
            raise KeyProblem(
                "mac.buffer",
                f"{product} is over the limit of {most:,} packets on {self.backend}; "
                f"use at most {most // (self.stations * flows)}, or fewer {fewer}",
            )
        if self.stations * len(self.channel.powers_db) > MAX_PATHS:
            raise KeyProblem(
                "channel.profile" if self.channel.profile else "channel.tap_powers_db",
                f"stations times taps is over the limit of {MAX_PATHS:,}; use fewer of either",
            )

    def _check_windows(self) -> None:
        """A searching station listens for two turnarounds at once."""
        from sim_backend.media.air import MAX_WINDOW_SAMPLES

        most = MAX_WINDOW_SAMPLES // 2 - LONGEST_CONTROL_SAMPLES
        for key in ("turnaround", "data_slot"):
            if self.samples(getattr(self.timing, key) or 0) > most:
                raise KeyProblem(
                    f"timing.{key}",
                    f"loopback holds at most {most:,} samples of it, which is "
                    f"{most / self.phy.sample_rate:.3g} s; shorten it, or set backend=link",
                )

    def _check_files(self) -> None:
        if self.traffic.direction != "up" and self.backend == "model":
            raise KeyProblem("traffic.direction", "the model has no downlink; set backend=link")
        if self.capture.iq and self.backend in ("model", "link"):
            raise KeyProblem("capture.iq", f"{self.backend} has no samples; set backend=loopback")
        if self.capture.packets and self.backend == "model":
            raise KeyProblem("capture.packets", "the model has no clock; set backend=link")
        if self.capture.pcap and self.backend == "model":
            raise KeyProblem("capture.pcap", "model sends no bursts; set backend=link")
        if self.channel.file and self.backend == "radio" and not self.radio.emulate_channel:
            raise KeyProblem(
                "channel.file",
                "a radio has a channel of its own; set backend=link, or radio.emulate_channel=true",
            )
        if self.channel.file and self.channel.fading == "rates":
            raise KeyProblem(
                "channel.file",
                "cannot go with channel.fading: rates; set that to none for the trace alone, or "
                "to rayleigh or rician to fade around it",
            )

    def _check_interference(self) -> None:
        real_radio = self.backend == "radio" and not self.radio.virtual.enabled
        ideal = self.backend == "model" or (self.backend == "link" and self.link.ideal)
        if self.interference.duty_cycle and (real_radio or ideal):
            raise KeyProblem(
                "interference.duty_cycle",
                "a foreign transmitter needs loopback, the virtual radio, or link without "
                "link.ideal",
            )

    def _check_rates(self) -> None:
        rates = len(self.phy.rates)
        rows = self.channel.probabilities if self.channel.fading == "rates" else []
        if any(len(row) != rates for row in rows):
            raise KeyProblem(
                "channel.probabilities", f"give each group one for each of the {rates} phy.rates"
            )

    def guard_for_channel(self) -> int:
        """A profile's echoes depend on the sample rate, so the guard grows to this by itself."""
        channel, delays = self.channel, self.channel.path_delays(self.phy.sample_rate)
        taps = profiles.tap_count(delays) if delays else len(channel.tap_powers_db)
        return 2 * (channel.max_delay_samples + taps)

    def _check_channel(self) -> None:
        channel = self.channel
        needed = self.guard_for_channel()
        has_guard = self.method is self.frame
        if has_guard and needed > self.timing.guard_samples and not channel.profile:
            raise KeyProblem(
                "timing.guard_samples",
                f"too short for the channel's delay and taps; use at least {needed}",
            )
        if channel.max_frequency_offset_hz > (most := MAX_FREQUENCY_OFFSET * self.phy.sample_rate):
            raise KeyProblem(
                "channel.max_frequency_offset_hz",
                f"beyond what the PHY corrects; use at most {most:g}, or raise phy.sample_rate",
            )
