"""Exact conversions between sample counts and the drivers' times.

A double holds 1.7e9 seconds to 238 ns, several samples, so no absolute time is ever a float.

>>> Timebase(20e6).to_split(34_000_000_000_000_001)
(1700000000, 5e-08)
"""


class Timebase:
    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._samples, self._seconds = rate_hz.as_integer_ratio()

    def from_split(self, seconds: int, fraction: float) -> int:
        """From UHD's whole and fractional seconds."""
        parts, whole = fraction.as_integer_ratio()
        return _nearest((seconds * whole + parts) * self._samples, whole * self._seconds)

    def to_split(self, time: int) -> tuple[int, float]:
        seconds, rest = divmod(time * self._seconds, self._samples)
        return seconds, rest / self._samples

    def from_ns(self, ns: int) -> int:
        return _nearest(ns * self._samples, self._seconds * 10**9)

    def to_ns(self, time: int) -> int:
        return _nearest(time * self._seconds * 10**9, self._samples)


def _nearest(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)
