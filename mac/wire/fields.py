"""Fields that several kinds of burst have."""

_NO_SNR = -128


def pack_snr(snr_db: float | None) -> int:
    """A signed byte of half decibels."""
    return _NO_SNR if snr_db is None else round(max(-127, min(127, 2 * snr_db)))


def unpack_snr(half_db: int) -> float | None:
    return None if half_db == _NO_SNR else half_db / 2
