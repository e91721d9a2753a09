"""What every config section shares: strict checking, and numbers with units."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*(\S*)\s*")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def _units(example: str, units: dict[str, str], kind: Callable[[Decimal], Any] = float) -> Any:
    def parse(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        match = _QUANTITY.fullmatch(value)
        if not match or (match[2] and match[2].lower() not in units):
            comma = ", with a decimal point and no comma" if "," in value else ""
            raise ValueError(f"{value!r} is not understood; write it like {example}{comma}")
        # Decimal, so that "5 ms" is the same float as 0.005.
        return kind(Decimal(match[1]) * Decimal(units.get(match[2].lower(), "1")))

    return BeforeValidator(parse)


_PREFIXES = {"": "1", "k": "1e3", "m": "1e6", "g": "1e9"}
_HERTZ = {p + unit: scale for p, scale in _PREFIXES.items() for unit in ("hz", "s/s", "sps")}
_SECONDS = {"min": "60", "s": "1", "ms": "1e-3", "ns": "1e-9"}
_SECONDS |= dict.fromkeys(("us", "\N{MICRO SIGN}s", "\N{GREEK SMALL LETTER MU}s"), "1e-6")
_BYTES = {p + "b": scale for p, scale in _PREFIXES.items()}

Hertz = Annotated[float, _units("915e6 or 915 MHz", _HERTZ)]
Seconds = Annotated[float, _units("0.005 or 5 ms", _SECONDS)]
Decibels = Annotated[float, _units("20 or 20 dB", {"db": "1"})]
Bytes = Annotated[int, _units("100000000 or 100 MB", _BYTES, int)]
