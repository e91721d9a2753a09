"""What every config section shares: strict checking, and numbers with units."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, field_validator

_QUANTITY = re.compile(r"([-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d{1,3})?) *(\S*)")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _respell(cls, value: Any, info: ValidationInfo) -> Any:
        """`Rayleigh` is a choice, and 2e5 a whole number."""
        kinds = _kinds(cls, info.field_name)
        if Literal in kinds and isinstance(value, str):
            return _folded(value)
        if int in kinds and float not in kinds:
            return [_whole(item) for item in value] if isinstance(value, list) else _whole(value)
        return value


@cache
def _kinds(section: type[Section], key: str) -> list[Any]:
    def parts(annotation: Any) -> Iterator[Any]:
        yield get_origin(annotation) or annotation
        for inner in get_args(annotation):
            yield from parts(inner)

    return list(parts(section.model_fields[key].annotation))


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").strip().lower()


def _units(example: str, units: dict[str, str], kind: Callable[[Decimal], Any] = float) -> Any:
    def parse(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        match = _QUANTITY.fullmatch(_folded(value))
        if not match or (match[2] and match[2] not in units):
            comma = ", with a decimal point and no comma" if "," in value else ""
            raise ValueError(f"{value!r:.60} is not understood; write it like {example}{comma}")
        # Decimal, so that "5 ms" is the same float as 0.005.
        return kind(Decimal(match[1]) * Decimal(units.get(match[2], "1")))

    return BeforeValidator(parse)


_PREFIXES = {"": "1", "k": "1e3", "m": "1e6", "g": "1e9"}
_HERTZ = {p + unit: scale for p, scale in _PREFIXES.items() for unit in ("hz", "s/s", "sps")}
_SECONDS = {"min": "60", "s": "1", "ms": "1e-3", "ns": "1e-9"}
_SECONDS |= dict.fromkeys(("us", "\N{GREEK SMALL LETTER MU}s"), "1e-6")
_BYTES = {p + "b": scale for p, scale in _PREFIXES.items()}
_BYTES |= {"kib": "1024", "mib": "1048576", "gib": "1073741824"}

Hertz = Annotated[float, _units("915e6 or 915 MHz", _HERTZ)]
Seconds = Annotated[float, _units("0.005 or 5 ms", _SECONDS)]
Decibels = Annotated[float, _units("20 or 20 dB", {"db": "1"})]
Dbm = Annotated[float, _units("15 or 15 dBm", {"dbm": "1"})]
Metres = Annotated[float, _units("30 or 30 m", {"m": "1", "cm": "0.01", "km": "1e3"})]
Velocity = Annotated[float, _units("1.2, 1.2 m/s or 4 km/h", {"m/s": "1", "km/h": str(1 / 3.6)})]
Bytes = Annotated[int, _units("100000000 or 100 MB", _BYTES, int)]
