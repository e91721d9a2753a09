"""From a transmit request to its samples."""

import numpy as np

from flowgraphs.phy import modulate, with_crc
from mac.radio import Transmit


def burst(request: Transmit) -> np.ndarray:
    """Its power is `gain_db` from 1. The scrambler's state comes from the CRC.

    With one state for all, two requests would differ in few samples. In antiphase they would
    cancel, and the access point would call their collision idle.
    """
    psdu = with_crc(request.payload)
    samples = modulate(psdu, request.mcs, scrambler=1 + int.from_bytes(psdu[-4:], "little") % 127)
    return samples * np.float32(10 ** (request.gain_db / 20)) if request.gain_db else samples
