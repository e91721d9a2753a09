"""Between bits and subcarriers: convolutional code, puncturing, interleaving and Gray mapping."""

from functools import cache

import numpy as np

from dmw_phy.grid import CARRIERS, DATA, PILOT_VALUES, PILOTS
from mac.wire.ofdm import DATA_CARRIERS, MCS, TAIL_BITS

GENERATOR_DELAYS = ((0, 2, 3, 5, 6), (0, 1, 2, 3, 6))  # 133 and 171 octal

# Mean power of a constellation whose levels are the odd integers, by bits on a subcarrier.
LATTICE_POWER = {1: 1, 2: 2, 4: 10, 6: 42}
_GRAY_LEVELS = {1: [-1, 1], 2: [-3, -1, 3, 1], 3: [-7, -5, -1, -3, 7, 5, 1, 3]}
_PUNCTURING = {6: [1, 1], 8: [1, 1, 1, 0], 9: [1, 1, 1, 0, 0, 1]}  # by code rate, in twelfths

_ERASED = 128
_FLOOR, _CEILING = np.float32(0), np.float32(255)
_SOFT_UNIT = np.float32(48)  # a clean bit next to its boundary; more clips, less quantises


def to_spectra(bits: np.ndarray, mcs: int, first_symbol: int) -> np.ndarray:
    """Encode bits[burst, bit] as spectra[burst, symbol, subcarrier]. SIGNAL is symbol 0."""
    bursts, count = bits.shape
    _, carrier_bits, data_bits = MCS[mcs]
    symbols = count // data_bits
    history = np.zeros((bursts, TAIL_BITS + count), np.uint8)
    history[:, TAIL_BITS:] = bits
    outputs = []
    for delays in GENERATOR_DELAYS:
        output = bits.copy()
        for delay in delays[1:]:
            output ^= history[:, TAIL_BITS - delay : -delay]
        outputs.append(output.reshape(bursts, symbols, data_bits))
    planes = np.concatenate(outputs, axis=2).take(_transmit_order(mcs), axis=2)
    labels = planes[:, :, 0]
    for plane in range(1, carrier_bits):
        labels = labels + labels + planes[:, :, plane]
    spectra = np.empty((bursts, symbols, len(CARRIERS)), np.complex64)
    spectra[:, :, DATA] = constellation(carrier_bits).take(labels)
    spectra[:, :, PILOTS] = PILOT_VALUES[first_symbol : first_symbol + symbols]
    return spectra


def to_soft_bits(matched: np.ndarray, gains: np.ndarray, mcs: int) -> np.ndarray:
    """Soft code bits[burst, bit] for the Viterbi decoder: 0 is a sure zero, 255 a sure one.

    matched[burst, symbol, subcarrier] is the received spectrum times the conjugate channel, and
    gains[burst, subcarrier] the channel's power, about 1. Faded subcarriers so count less.
    """
    carrier_bits = MCS[mcs].carrier_bits
    if carrier_bits == 1:
        planes = [matched.real * _SOFT_UNIT]
    else:
        scale = np.float32(_SOFT_UNIT * LATTICE_POWER[carrier_bits] ** 0.5)
        planes = [matched.view(np.float32) * scale]
        unit = (gains * _SOFT_UNIT).repeat(2, axis=1)[:, None]
        for level in range(carrier_bits // 2 - 1, 0, -1):
            planes.append(unit * 2**level - np.abs(planes[-1]))
    soft = np.concatenate(planes, axis=2) if len(planes) > 1 else planes[0]
    soft += _ERASED
    octets = np.minimum(np.maximum(soft, _FLOOR, out=soft), _CEILING, out=soft).astype(np.uint8)
    octets[:, :, -1] = _ERASED  # a pilot's place, where the punctured bits are read from
    return octets.take(_receive_order(mcs), axis=2).reshape(len(matched), -1)


@cache
def constellation(carrier_bits: int) -> np.ndarray:
    levels = np.array(_GRAY_LEVELS[max(carrier_bits // 2, 1)])
    points = levels if carrier_bits == 1 else np.add.outer(levels, 1j * levels).ravel()
    return (points / np.sqrt(LATTICE_POWER[carrier_bits])).astype(np.complex64)


def code_bits(mcs: int) -> np.ndarray:
    """Which of a symbol's unpunctured code bits goes to each [subcarrier, bit of its label]."""
    _, carrier_bits, data_bits = MCS[mcs]
    count = DATA_CARRIERS * carrier_bits
    kept = np.flatnonzero(np.resize(_PUNCTURING[12 * data_bits // count], 2 * data_bits))
    index, axis_bits = np.arange(count), max(carrier_bits // 2, 1)
    first = count // 16 * (index % 16) + index // 16
    second = axis_bits * (first // axis_bits) + (first + count - 16 * first // count) % axis_bits
    return kept[np.argsort(second)].reshape(DATA_CARRIERS, carrier_bits)


@cache
def _transmit_order(mcs: int) -> np.ndarray:
    """Where [bit of the label, subcarrier] is in a symbol's two encoder outputs, end to end."""
    step, output = np.divmod(code_bits(mcs).T, 2)
    return np.ascontiguousarray(output * MCS[mcs].data_bits + step)


@cache
def _receive_order(mcs: int) -> np.ndarray:
    """Where each unpunctured code bit is in a symbol's soft values[plane, subcarrier, I or Q]."""
    _, carrier_bits, data_bits = MCS[mcs]
    axes = min(carrier_bits, 2)
    places = np.arange(len(CARRIERS) * carrier_bits).reshape(-1, len(CARRIERS), axes)
    order = np.full(2 * data_bits, places.size - 1)
    order[code_bits(mcs)] = places[:, DATA].transpose(1, 2, 0).reshape(DATA_CARRIERS, -1)
    return order
