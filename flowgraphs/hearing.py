"""What the PHY found in a window, in the terms of the radio interface and of a recording."""

from dmw_phy import Burst
from flowgraphs.recorder import Annotation
from mac.radio import Heard, Reception
from mac.wire.ofdm import burst_samples


def heard(time: int, bursts: list[Burst], power: float) -> Heard:
    receptions = [
        Reception(time + b.start, b.mcs, b.payload, b.snr_db, b.frequency_offset)
        for b in bursts
        if b.crc_ok
    ]
    return Heard(tuple(receptions), power)


def annotation(burst: Burst) -> Annotation:
    label = "received" if burst.crc_ok else "bad CRC"
    length = burst_samples(len(burst.psdu), burst.mcs)
    return Annotation(burst.start, length, label, burst.mcs, burst.snr_db)
