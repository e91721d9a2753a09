"""GNU Radio's Viterbi decoder, called directly instead of through a flowgraph."""

import ctypes

import numpy as np

from dmw_phy.coding import GENERATOR_DELAYS
from mac.wire.ofdm import MAX_PSDU_BYTES, SERVICE_BITS, TAIL_BITS

_MAX_BITS = SERVICE_BITS + 8 * MAX_PSDU_BYTES

# The binding of generic_work takes its two `void *` arguments as capsules.
_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)


class Viterbi:
    """Decodes terminated codewords of the rate 1/2 code. Use one for each thread."""

    def __init__(self) -> None:
        from gnuradio import fec  # here, so that the transmitter works without GNU Radio

        polynomials = [sum(1 << delay for delay in delays) for delays in GENERATOR_DELAYS]
        self._decoder = fec.cc_decoder.make(
            _MAX_BITS, TAIL_BITS + 1, 2, polynomials, 0, 0, fec.CC_TERMINATED, False
        )
        self._soft = np.zeros(2 * (_MAX_BITS + TAIL_BITS), np.uint8)
        self._bits = np.zeros(_MAX_BITS, np.uint8)
        self._pointers = [_capsule(a.ctypes.data, None, None) for a in (self._soft, self._bits)]

    def decode(self, soft: np.ndarray, count: int) -> np.ndarray:
        """The `count` bits before the tail in each row of soft code bits."""
        self._decoder.set_frame_size(count)
        work, (source, target) = self._decoder.generic_work, self._pointers
        codeword, bits = self._soft[: 2 * (count + TAIL_BITS)], self._bits[:count]
        decoded = np.empty((len(soft), count), np.uint8)
        for row, values in enumerate(soft[:, : len(codeword)]):
            codeword[:] = values
            work(source, target)
            decoded[row] = bits
        return decoded
