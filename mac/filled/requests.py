"""The power of a request in the filled frame, where a round without a winner costs a period."""

from collections.abc import Sequence

import numpy as np

from mac.common import curves
from mac.common.rates import CONTROL_MCS, REQUEST_MARGIN_DB, Rate, RateControl
from mac.wire import frames
from mac.wire.ofdm import CRC_BYTES

SCATTER_DB = 8.0


class ScatteredRequests(RateControl):
    """Draws each request's level at random, so that one of several is often decoded.

    All stations draw from the same range below the ceiling, so being near is no advantage.
    """

    def __init__(self, rates: Sequence[Rate], rng: np.random.Generator) -> None:
        super().__init__(rates)
        self._rng = rng
        threshold_db = curves.threshold_db(CONTROL_MCS, frames.REQUEST_BYTES + CRC_BYTES)
        self._lowest_db = threshold_db + REQUEST_MARGIN_DB

    def request(self, estimate_db: float, ceiling_db: float | None) -> tuple[int, float]:
        """The MCS and the gain. The MCS is the one that needs the least lead over another."""
        if ceiling_db is not None:
            room_db = min(max(ceiling_db - self._lowest_db, 0.0), SCATTER_DB)
            ceiling_db -= room_db * self._rng.random()
        _, gain_db = super().request(estimate_db, ceiling_db)
        return CONTROL_MCS, gain_db
