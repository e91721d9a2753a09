"""The paper's rates: so many whole packets in one data slot."""

from collections.abc import Sequence

from mac.common import curves
from mac.common.rates import Rate
from mac.wire import frames
from mac.wire.ofdm import CRC_BYTES

MCS = (0, 2, 3, 4, 5)  # with these, bursts of 1 to 5 packets are about equally long


def rate_table(
    packets: Sequence[int] = (1, 2, 3, 4, 5),
    mcs: Sequence[int] = MCS,
    packet_bytes: int = 100,
    margin_db: float = 0.5,
) -> tuple[Rate, ...]:
    """Each rate is used from `margin_db` above the SNR at which 1% of its bursts are lost."""
    sizes = [frames.data_bytes(count, packet_bytes) + CRC_BYTES for count in packets]
    return tuple(
        Rate(count, scheme, size, curves.threshold_db(scheme, size) + margin_db)
        for count, scheme, size in zip(packets, mcs, sizes, strict=True)
    )
