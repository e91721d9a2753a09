"""What the receiver reports."""

from typing import NamedTuple

from mac.wire.ofdm import CRC_BYTES


class Burst(NamedTuple):
    """A received burst with a valid SIGNAL field.

    Attributes:
        start: Its first sample, on the strongest path.
        mcs: From the SIGNAL field.
        psdu: Its bytes, of which the last four are the CRC.
        crc_ok: Whether the CRC holds.
        snr_db: Mean burst power over noise power in the whole sampled band, from -20 to 60.
        frequency_offset: Of the carrier, in cycles per sample.
    """

    start: int
    mcs: int
    psdu: bytes
    crc_ok: bool
    snr_db: float
    frequency_offset: float

    @property
    def payload(self) -> bytes:
        """The PSDU without its CRC."""
        return self.psdu[:-CRC_BYTES]
