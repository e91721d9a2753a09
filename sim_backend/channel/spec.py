"""The description of a channel."""

from dataclasses import dataclass, field

import numpy as np

from sim_backend.channel import profiles
from sim_backend.channel.room import RoomSpec
from sim_backend.replay import Track


@dataclass(frozen=True)
class ChannelSpec:
    """Plain values only, so that it can go to a flowgraph as JSON. Lists are per station."""

    mean_snr_db: list[float]
    sample_rate: float = 5e6
    seed: int = 0
    fading: str = "none"  # a key of sim_backend.channel.fading.FADING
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

    @property
    def path_amplitudes(self) -> np.ndarray:
        """The mean amplitude of each path. Their powers add up to 1."""
        powers = 10 ** (np.array(self.tap_powers_db) / 10)
        return np.sqrt(powers / powers.sum())
