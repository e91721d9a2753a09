"""What a simulation is given."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mac.common import curves
from mac.common.rates import CONTROL_MCS, switch_points_db
from mac.common.settings import Settings
from mac.wire import frames
from mac.wire.ofdm import CRC_BYTES
from sim_backend.channel import ChannelSpec
from sim_backend.ledger.timeline import TIMELINE_FRAMES
from sim_backend.traffic.arrivals import TrafficSpec


@dataclass(frozen=True)
class Scenario:
    settings: Settings
    channel: ChannelSpec
    traffic: tuple[TrafficSpec, ...]  # one for each of the settings' flows
    frames: int
    warmup_frames: int = 0
    feedback_loss: float = 0.0
    seed: int = 0

    def chunks(self, size: int) -> Iterator[range]:
        """The frames in pieces, none of which straddles the end of the warm-up."""
        for start, stop in ((0, self.warmup_frames), (self.warmup_frames, self.frames)):
            for first in range(start, stop, size):
                yield range(first, min(first + size, stop))

    @property
    def timeline_frames(self) -> range:
        return range(self.warmup_frames, min(self.warmup_frames + TIMELINE_FRAMES, self.frames))

    def true_rates(self, snrs: np.ndarray) -> np.ndarray:
        """The paper's R for downlink SNR ratios: 0 where the beacon or the data cannot be heard."""
        snrs = snrs * 10 ** (self.channel.uplink_gain_db / 10)
        audible_db = curves.threshold_db(CONTROL_MCS, frames.CONTROL_BYTES + CRC_BYTES, loss=0.5)
        audible_db += max(self.channel.uplink_gain_db, 0)
        index = np.zeros(snrs.shape, np.int8)
        for point_db in (audible_db, *switch_points_db(self.settings.rates)):
            index += snrs >= 10 ** (max(point_db, audible_db) / 10)
        return np.array([0, *(rate.packets for rate in self.settings.rates)]).take(index)
