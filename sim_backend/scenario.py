"""What a simulation is given."""

from dataclasses import dataclass

import numpy as np

from mac.common import curves
from mac.common.rates import CONTROL_MCS, switch_points_db
from mac.settings import Settings
from mac.wire import frames
from mac.wire.ofdm import CRC_BYTES
from sim_backend.channel import ChannelSpec
from sim_backend.length import RunLength
from sim_backend.traffic.arrivals import TrafficSpec


@dataclass(frozen=True)
class Scenario:
    """A network, its channel and its traffic, for one run."""

    settings: Settings
    channel: ChannelSpec
    traffic: tuple[TrafficSpec, ...]  # one for each of the settings' flows
    length: RunLength
    feedback_loss: float = 0.0
    seed: int = 0
    late_share: float = 0.0

    def true_rates(self, snrs: np.ndarray) -> np.ndarray:
        """The paper's R for downlink SNR ratios: 0 where the beacon or the data cannot be heard."""
        snrs = snrs * 10 ** (self.channel.uplink_gain_db / 10)
        audible_db = curves.threshold_db(CONTROL_MCS, frames.CONTROL_BYTES + CRC_BYTES, loss=0.5)
        audible_db += max(self.channel.uplink_gain_db, 0)
        index = np.zeros(snrs.shape, np.int8)
        for point_db in (audible_db, *switch_points_db(self.settings.rates)):
            index += snrs >= 10 ** (max(point_db, audible_db) / 10)
        return np.array([0, *(rate.packets for rate in self.settings.rates)]).take(index)
