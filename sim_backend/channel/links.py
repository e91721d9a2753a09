"""The links between the access point and its stations: path loss, fading, multipath, offsets."""

from dataclasses import dataclass, field

import numpy as np

from sim_backend.channel import fading, profiles
from sim_backend.channel.room import Room, RoomSpec
from sim_backend.replay import Levels, Track
from sim_backend.seeds import stream

ALL = slice(None)  # of the links


@dataclass(frozen=True)
class ChannelSpec:
    """Plain values only, so that it can go to a flowgraph as JSON. Lists are per station."""

    mean_snr_db: list[float]
    sample_rate: float = 5e6
    seed: int = 0
    fading: str = "none"  # none, rayleigh, rician or rates
    k_factor: float = 0.0
    doppler_hz: float = 0.0  # the largest; 0 draws the fading anew for each frame
    tap_powers_db: list[float] = field(default_factory=lambda: [0.0])  # one sample apart
    max_frequency_offset_hz: float = 0.0
    max_delay_samples: int = 0
    uplink_gain_db: float = 0.0
    level_snr_db: list[float] = field(default_factory=list)  # for `rates`: one for each rate
    level_probabilities: list[list[float]] = field(default_factory=list)
    tracks: list[Track] = field(default_factory=list)  # measured SNR in dB, added to the mean
    tracks_by_time: bool = False  # their times are seconds, not frames
    # Every transmitter's faults, which sim_backend/media/distortion.py applies to samples.
    amplifier_backoff_db: float | None = None  # None is a linear amplifier
    iq_gain_db: float = 0.0
    iq_phase_degrees: float = 0.0
    phase_noise_hz: float = 0.0
    # Someone else's transmitter, for sim_backend/channel/interference.py.
    foreign_duty_cycle: float = 0.0
    foreign_power_db: float = 20.0
    foreign_samples: int = 5000
    dopplers_hz: list[float] = field(default_factory=list)  # if they differ; 0 then stands still
    tap_delays: list[float] = field(default_factory=list)  # in samples, for paths between them
    room: RoomSpec | None = None  # `mean_snr_db` is then that at the start
    hidden_groups: list[int] = field(default_factory=list)  # a station hears only its own group

    @property
    def echo_samples(self) -> int:
        """By how much multipath makes a burst longer."""
        taps = profiles.tap_count(self.tap_delays) if self.tap_delays else len(self.tap_powers_db)
        return taps - 1


class Channel:
    """Row i of every array is the link to station i + 1. Noise has power 1.

    >>> channel = Channel(ChannelSpec(mean_snr_db=[10.0, 20.0]))
    >>> channel.snr_db(block=0, time=0).round(3).tolist()
    [10.0, 20.0]
    """

    def __init__(self, spec: ChannelSpec) -> None:
        self.spec = spec
        self.stations = stations = len(spec.mean_snr_db)
        doppler = spec.doppler_hz > 0 and spec.fading in ("rayleigh", "rician")
        self.room = Room(spec.room, spec.sample_rate, spec.seed) if spec.room else None
        self._walking = self.room if self.room and self.room.walks else None
        self.varies = bool(doppler or spec.tracks_by_time or self._walking)  # within a frame
        self.by_doppler_alone = doppler and not (spec.tracks or self._walking)
        self.dopplers_hz = spec.dopplers_hz or [spec.doppler_hz] * stations
        self._to_taps = profiles.interpolation(spec.tap_delays) if spec.tap_delays else None
        self._trace = Levels(spec.tracks) if spec.tracks else None
        self.uplink_gain = 10 ** (spec.uplink_gain_db / 20)
        rng = stream(spec.seed, "links")
        spread = spec.max_frequency_offset_hz / spec.sample_rate
        self.frequency_offsets = spread * (2 * rng.random(stations) - 1)
        self.delays = (rng.random(stations) * (spec.max_delay_samples + 1)).astype(int)
        powers = 10 ** (np.array(spec.tap_powers_db) / 10)
        self._phases = np.exp(2j * np.pi * rng.random((stations, len(powers))))
        self._profile = np.sqrt(powers / powers.sum())
        if spec.tap_delays and spec.fading in ("none", "rates"):  # or it would be one random fade
            self._phases /= np.sqrt(self._band_power(self._profile * self._phases))[:, None]
        self._mean = 10 ** (np.array(spec.mean_snr_db) / 20)
        self._fade = self._fader(len(powers))

    def _fader(self, taps: int) -> fading.Fader:
        spec = self.spec
        if spec.fading == "none":
            return lambda blocks, seconds, links: np.ones((len(blocks), self.stations, 1))[:, links]
        if spec.fading == "rates":
            return fading.levels(spec.seed, spec.level_snr_db, spec.level_probabilities)
        if spec.doppler_hz > 0:
            scattered = fading.doppler_rayleigh(
                spec.seed, self.stations, taps, np.array(self.dopplers_hz)
            )
        else:
            scattered = fading.block_rayleigh(spec.seed, self.stations, taps)
        if spec.fading != "rician":
            return scattered
        if spec.tap_delays:  # a profile's first path may be a weak one
            return fading.beside_line_of_sight(scattered, spec.k_factor, self._profile[0])
        return fading.rician(scattered, spec.k_factor)

    def set_mean_snr_db(self, station: int, snr_db: float) -> None:
        self._mean[station - 1] = 10 ** (snr_db / 20)

    def gains(self, blocks: np.ndarray, times: np.ndarray, links: slice = ALL) -> np.ndarray:
        """[K, links, paths] for K ascending frame numbers and their times in samples."""
        seconds = times / self.spec.sample_rate
        faded = self._fade(blocks, seconds, links)
        if self._trace:
            trace_db = self._trace.at(seconds if self.spec.tracks_by_time else blocks)
            faded = faded * 10 ** (trace_db[:, links, None] / 20)
        if self._walking:
            mean = 10 ** (self._walking.snr_db(seconds, links) / 20)
            return faded * (mean[..., None] * self._profile)
        return faded * (self._mean[links, None] * self._profile)

    def snrs(self, blocks: np.ndarray, times: np.ndarray) -> np.ndarray:
        """[K, stations]: the downlink SNR over the whole band, as a ratio."""
        gains = self.gains(blocks, times)
        if self.spec.tap_delays:  # paths that are close together fade as one
            return self._band_power(gains * self._phases)
        power = np.abs(gains) ** 2
        return power[..., 0] if power.shape[-1] == 1 else power.sum(-1)

    def _band_power(self, paths: np.ndarray) -> np.ndarray:
        turns = np.exp(-2j * np.pi * np.outer(self.spec.tap_delays, profiles.BAND))
        return (np.abs(paths @ turns) ** 2).mean(-1)

    def taps(self, block: int, time: float) -> np.ndarray:
        """[stations, taps]: the impulse responses, the same in both directions."""
        return self.taps_along(block, np.array([time]))[0]

    def taps_along(self, block: int, times: np.ndarray, links: slice = ALL) -> np.ndarray:
        """[K, links, taps] at K ascending times within one frame."""
        paths = self.gains(np.full(len(times), block), times, links) * self._phases[links]
        return paths if self._to_taps is None else paths @ self._to_taps

    def taps_of_each(self, times: np.ndarray, links: np.ndarray) -> np.ndarray:
        """[K, taps] for K links, each at a time of its own. Only where `by_doppler_alone`."""
        column = links[:, None]
        faded = self._fade(times, times / self.spec.sample_rate, column)
        paths = (faded * (self._mean[column, None] * self._profile) * self._phases[column])[:, 0]
        return paths if self._to_taps is None else paths @ self._to_taps

    def snr_db(self, block: int, time: float) -> np.ndarray:
        return 10 * np.log10(self.snrs(np.array([block]), np.array([time]))[0])
