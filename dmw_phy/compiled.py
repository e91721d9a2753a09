"""Calls the compiled kernels, and gives them the numpy PHY's tables."""

import ctypes
import math
import struct
import threading
from array import array
from collections.abc import Callable, Sequence

import numpy as np

from dmw_phy import coding, estimation, fields, grid, sync
from dmw_phy.burst import Burst
from dmw_phy.kernels import address
from mac.wire.ofdm import MCS, burst_samples

# Window, start, SNR, frequency offset, MCS, CRC, bytes, points: `Record` in kernels.cpp.
_RECORD = struct.Struct("=qqddiiii")
_MAX_CARRIER_BITS = MCS[-1].carrier_bits
_BINS = grid.CARRIERS % grid.FFT_SAMPLES

_prepared: set[ctypes.CDLL] = set()
_preparing = threading.Lock()


def modulate(
    library: ctypes.CDLL,
    psdu: bytes,
    mcs: int,
    scrambler: int,
    gain: float,
    offset: float,
    limit: float = math.inf,
) -> np.ndarray:
    _prepare(library)
    samples = np.empty(burst_samples(len(psdu), mcs), np.complex64)
    library.dmw_modulate(psdu, len(psdu), mcs, scrambler, gain, offset, limit, address(samples))
    return samples


class CompiledReceiver:
    def __init__(
        self, library: ctypes.CDLL, on_points: Callable[[np.ndarray], None] | None
    ) -> None:
        _prepare(library)
        self._receive, self._on_points = library.dmw_receive, on_points

    def listen(
        self, samples: np.ndarray, lengths: Sequence[int]
    ) -> tuple[list[list[Burst]], Sequence[float]]:
        size, with_points = ctypes.c_int64(), self._on_points is not None
        packed = array("q", lengths).tobytes()
        first = self._receive(
            address(samples), packed, len(lengths), with_points, ctypes.byref(size)
        )
        result = ctypes.string_at(first, size.value)
        bursts: list[list[Burst]] = [[] for _ in lengths]
        at = 8 * len(lengths)
        powers = array("d", result[:at])
        while at < len(result):
            window, start, snr_db, offset, mcs, ok, length, points = _RECORD.unpack_from(result, at)
            at += _RECORD.size + length
            psdu = result[at - length : at]
            bursts[window].append(Burst(start, mcs, psdu, ok == 1, snr_db, offset))
            if points and self._on_points:
                self._on_points(np.frombuffer(result, np.complex64, points, at).copy())
                at += 8 * points
        return bursts, powers


def _prepare(library: ctypes.CDLL) -> None:
    with _preparing:
        if library not in _prepared:
            tables = b"".join(table.tobytes() for table in _tables())
            if not library.dmw_set_tables(tables, len(tables)):
                raise RuntimeError("the tables here are not those of dmw_phy/kernels/grid.hpp")
            _prepared.add(library)


def _tables() -> list[np.ndarray]:
    """The members of `Tables` in grid.hpp, in order."""
    tables = [
        _BINS.astype(np.int32),
        _by_bin(np.ones(len(_BINS)))[0],
        grid.PILOT_VALUES[0].real,
        grid.PILOT_VALUES[:127, 0].real,
        grid.SHORT_TRAINING,
        grid.LONG_TRAINING,
        _by_bin(grid.LONG_SPECTRUM),
        sync.TAPER,
        *map(_by_bin, estimation.PATHS),
        *map(_by_bin, estimation.FROM_BASIS),
    ]
    for mcs, (_, bits, data_bits) in enumerate(MCS):
        tables += [
            np.array([bits, data_bits, fields.RATE_CODES[mcs], coding.LATTICE_POWER[bits]], "i4"),
            np.pad(coding.code_bits(mcs), ((0, 0), (0, _MAX_CARRIER_BITS - bits))).astype(np.int32),
            np.pad(coding.constellation(bits), (0, 2**_MAX_CARRIER_BITS - 2**bits)),
        ]
    return tables


def _by_bin(spectrum: np.ndarray) -> np.ndarray:
    """values[I or Q, FFT bin], as the kernels hold a spectrum."""
    values = np.zeros((2, grid.FFT_SAMPLES), np.float32)
    values[:, _BINS] = spectrum.real, spectrum.imag
    return values
