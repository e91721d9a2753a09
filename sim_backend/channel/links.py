"""The links between the access point and its stations: path loss, fading, multipath, offsets."""

import numpy as np

from sim_backend.channel import profiles
from sim_backend.channel.fading import FADING
from sim_backend.channel.room import Room
from sim_backend.channel.spec import ChannelSpec
from sim_backend.replay import Levels
from sim_backend.seeds import stream

ALL = slice(None)  # of the links


class Channel:
    """Row i of every array is the link to station i + 1. Noise has power 1.

    >>> channel = Channel(ChannelSpec(mean_snr_db=[10.0, 20.0]))
    >>> channel.snr_db(block=0, time=0).round(3).tolist()
    [10.0, 20.0]
    """

    def __init__(self, spec: ChannelSpec) -> None:
        self.spec = spec
        self.stations = stations = len(spec.mean_snr_db)
        fading = FADING[spec.fading]
        doppler = spec.doppler_hz > 0 and fading.scatters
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
        self._profile = spec.path_amplitudes
        self._phases = np.exp(2j * np.pi * rng.random((stations, len(self._profile))))
        if spec.tap_delays and not fading.scatters:  # or it would be one random fade
            self._phases /= np.sqrt(self._band_power(self._profile * self._phases))[:, None]
        self._mean = 10 ** (np.array(spec.mean_snr_db) / 20)
        self._fade = fading.make(spec)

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
