"""The bits of a burst: the SIGNAL field, and the scrambled DATA field with its CRC-32."""

import zlib

import numpy as np

from mac.wire.ofdm import CRC_BYTES, MAX_PSDU_BYTES, MCS, SERVICE_BITS, TAIL_BITS, data_symbols

SIGNAL_BITS = 18  # without the tail

RATE_CODES = (0b1011, 0b1111, 0b1010, 0b1110, 0b1001, 0b1101, 0b1000, 0b1100)  # first bit lowest
_MCS_OF_CODE = {code: mcs for mcs, code in enumerate(RATE_CODES)}  # a set reserved bit is no key
_SIGNAL_WEIGHTS = 1 << np.arange(SIGNAL_BITS)
_SERVICE_BYTES = SERVICE_BITS // 8
_LONGEST_FIELD_BYTES = _SERVICE_BYTES + MAX_PSDU_BYTES + 1 + MCS[-1].data_bits // 8


def with_crc(payload: bytes) -> bytes:
    """The PSDU that carries `payload`."""
    return payload + zlib.crc32(payload).to_bytes(CRC_BYTES, "little")


def crc_holds(psdu: bytes) -> bool:
    return with_crc(psdu[:-CRC_BYTES]) == psdu


def signal_field(mcs: int, psdu_bytes: int) -> np.ndarray:
    """Rate, length, even parity and tail."""
    word = RATE_CODES[mcs] | psdu_bytes << 5
    word |= (word.bit_count() & 1) << (SIGNAL_BITS - 1)
    return (word >> np.arange(SIGNAL_BITS + TAIL_BITS) & 1).astype(np.uint8)


def read_signal_fields(bits: np.ndarray) -> list[tuple[int, int] | None]:
    """The MCS and PSDU length in each row, or None where the row is no valid field."""
    fields: list[tuple[int, int] | None] = []
    for word in (bits[:, :SIGNAL_BITS] @ _SIGNAL_WEIGHTS).tolist():
        mcs, psdu_bytes = _MCS_OF_CODE.get(word & 0x1F), word >> 5 & MAX_PSDU_BYTES
        if mcs is None or psdu_bytes == 0 or word.bit_count() & 1:
            fields.append(None)
        else:
            fields.append((mcs, psdu_bytes))
    return fields


def scrambler_bits(state: int) -> list[int]:
    """One period of the generator x^7 + x^4 + 1. The lowest bit of `state` is the newest."""
    bits = []
    for _ in range(127):
        bits.append((state >> 6 ^ state >> 3) & 1)
        state = (state << 1 | bits[-1]) & 0x7F
    return bits


_SCRAMBLER_BYTES = np.tile(
    np.packbits(np.tile([scrambler_bits(state) for state in range(128)], 8), 1, "little"),
    _LONGEST_FIELD_BYTES // 127 + 1,
)
_STATE_OF_FIRST_BITS = np.argsort(_SCRAMBLER_BYTES[:, 0] & 0x7F)


def data_fields(psdus: np.ndarray, scramblers: np.ndarray, mcs: int) -> np.ndarray:
    """Service bits, PSDU, tail and padding, scrambled, for each row of bytes."""
    psdu_bytes = psdus.shape[1]
    count = data_symbols(psdu_bytes, mcs) * MCS[mcs].data_bits
    end = _SERVICE_BYTES + psdu_bytes
    octets = _SCRAMBLER_BYTES[scramblers, : count // 8 + 1]
    octets[:, _SERVICE_BYTES:end] ^= psdus
    octets[:, end] &= 0xFF << TAIL_BITS & 0xFF
    return np.unpackbits(octets, axis=1, count=count, bitorder="little")


def read_data_fields(bits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of PSDU bytes, and their scramblers' states, from the bits before the tail."""
    octets = np.packbits(bits, axis=1, bitorder="little")
    scramblers = _STATE_OF_FIRST_BITS[octets[:, 0] & 0x7F]  # seven zeros were scrambled there
    octets ^= _SCRAMBLER_BYTES[scramblers, : octets.shape[1]]
    return octets[:, _SERVICE_BYTES:], scramblers
