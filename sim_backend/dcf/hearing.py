"""Who hears whom. It goes by the mean power, and only a frame's own receiver sees the fading."""

import numpy as np

from mac.common import curves
from mac.dcf.timing import ACK_BYTES
from sim_backend.channel import Channel

_LOUD = 1e6  # without positions, a node is heard so well or not at all
_UPDATE_S = 0.1  # while stations walk
# Below this power a node notices no frame, not even one for itself: the PHY would lose it anyway.
FAINTEST = 10 ** (curves.threshold_db(0, ACK_BYTES, loss=0.999) / 10)


class Hearing:
    """`powers` and `senses` are [sender, listener]. Noise has power 1.

    A node senses the frames whose mean SNR is at least `carrier_sense_db`, and its own. Without a
    `carrier_sense_db`, that is the SNR at which the PHY decodes 99% of the slowest ACKs.
    """

    def __init__(self, channel: Channel, carrier_sense_db: float | None = None) -> None:
        self._channel = channel
        if carrier_sense_db is None:
            carrier_sense_db = curves.threshold_db(0, ACK_BYTES)
        self._least_power = 10 ** (carrier_sense_db / 10)
        self._due: float = 0
        self.update(0)
        self.is_complete = not (channel.room or channel.spec.hidden_groups)  # all read all

    def update(self, time: int) -> None:
        if time < self._due:
            return
        room, rate = self._channel.room, self._channel.spec.sample_rate
        self._due = time + _UPDATE_S * rate if room and room.walks else float("inf")
        self.powers = self._powers(time / rate)
        np.fill_diagonal(self.powers, 0)
        self.senses = self.powers >= self._least_power
        np.fill_diagonal(self.senses, True)

    def hidden_share(self) -> float | None:
        """Of the pairs of stations, those that do not sense each other now."""
        stations = self._channel.stations
        pairs = stations * (stations - 1)
        return int((~self.senses[1:, 1:]).sum()) / pairs if pairs else None

    def _powers(self, seconds: float) -> np.ndarray:
        channel = self._channel
        powers = np.full((channel.stations + 1,) * 2, _LOUD)
        if groups := channel.spec.hidden_groups:
            powers[1:, 1:] *= np.equal.outer(groups, groups)
        if room := channel.room:
            powers[1:, 1:] = 10 ** (room.between_stations_db(seconds) / 10)
            powers[0, 1:] = powers[1:, 0] = 10 ** (room.snr_db(np.array([seconds]))[0] / 10)
            powers[1:] *= channel.uplink_gain**2
        return powers
