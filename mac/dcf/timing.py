"""The gaps and frame sizes of 802.11a. Times are in samples, so most follow the channel's width."""

from functools import cache
from typing import NamedTuple

from mac.wire.ofdm import HEADER_SAMPLES, burst_samples

SIFS = 320  # between the frames of one exchange: 16 us at 20 MS/s
DETECTION = 80  # a frame is sensed this long after its start
DATA_OVERHEAD_BYTES = 36  # LLC, MAC header and FCS
ACK_BYTES = CTS_BYTES = 14
RTS_BYTES = 20
BLOCK_ACK_BYTES = 32
EIFS_BEYOND_DIFS = SIFS + burst_samples(ACK_BYTES, 0)  # room for the answer to an unreadable frame
_TURNAROUND_S = 5e-6  # the part of a slot that is the same at every width
_BASIC_MCS = (0, 2, 4)


class Category(NamedTuple):
    """How a queue contends. Windows are in slots, and a back-off is 0 to the window."""

    least_window: int
    most_window: int
    idle_slots: int  # after a SIFS, before its back-off counts down
    turn: int = 0  # once it has won the air, it may go on sending for so long

    def window(self, retries: int) -> int:
        """It doubles with each failure.

        >>> [PLAIN.window(retries) for retries in (0, 1, 6, 7)]
        [15, 31, 1023, 1023]
        """
        if not retries:
            return self.least_window
        return min((self.least_window + 1) * 2 ** min(retries, 16) - 1, self.most_window)


PLAIN = Category(15, 1023, idle_slots=2)  # without EDCA; that wait is the DIFS
VOICE = Category(3, 7, idle_slots=2, turn=41_600)  # 2.08 ms at 20 MS/s
BEST_EFFORT = Category(15, 1023, idle_slots=3)


def slot_samples(sample_rate: float) -> int:
    """
    >>> [slot_samples(rate) / rate * 1e6 for rate in (20e6, 10e6, 5e6)]
    [9.0, 13.0, 21.0]
    """
    return DETECTION + max(round(_TURNAROUND_S * sample_rate), 1)


def answer_timeout(slot: int) -> int:
    """For how long after its frame a sender waits for an answer to begin."""
    return SIFS + slot + HEADER_SAMPLES


def reserved_by_rts(slot: int, mcs: int) -> int:
    """For how long those who read an RTS keep quiet, unless they hear more."""
    return 2 * SIFS + burst_samples(CTS_BYTES, mcs) + HEADER_SAMPLES + 2 * slot


@cache
def control_mcs(data_mcs: int) -> int:
    """That of the RTS, CTS and acknowledgement around data."""
    return _BASIC_MCS[min(data_mcs // 2, len(_BASIC_MCS) - 1)]


def subframe_bytes(packet_bytes: int) -> int:
    """In an aggregate, each packet has a delimiter of four bytes and is padded to four."""
    return 4 + (packet_bytes + DATA_OVERHEAD_BYTES + 3) // 4 * 4
