"""From a transmit request to its samples."""

import math

import numpy as np

from dmw_phy import modulate, with_crc
from mac.radio import Transmit


def burst(
    request: Transmit,
    backoff_db: float = 0.0,
    frequency_offset: float = 0.0,
    limit: float = math.inf,
) -> np.ndarray:
    """Its power is the request's `gain_db` from 1, less the back-off. The request's carrier offset
    is left to the caller, who may pass it on here.

    The scrambler's state comes from the CRC. With one state for all, two requests would differ in
    few samples. In antiphase they would cancel, and the access point would call the collision idle.
    """
    psdu = with_crc(request.payload)
    scrambler = 1 + int.from_bytes(psdu[-4:], "little") % 127
    return modulate(
        psdu, request.mcs, scrambler, request.gain_db - backoff_db, frequency_offset, limit
    )
