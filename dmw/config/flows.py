"""The `flows:` list, which takes the place of `traffic`'s one source."""

import unicodedata
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from dmw.config.base import Seconds, Section
from dmw.config.values import MAX_STATIONS, Listed, Names, NonNegative
from dmw.traces.cells import visible

MAX_FLOWS = 100
Time = Annotated[Seconds, Field(ge=0, le=1e9)]
Span = Annotated[Seconds, Field(ge=1e-6, le=1e9)]


def _text(value: Any) -> Any:
    if isinstance(value, str):
        for place, character in enumerate(value, 1):
            if not (visible(character) and character.isprintable()):
                code = f"U+{ord(character):04X} {unicodedata.name(character, '')}".strip()
                raise ValueError(
                    f"{value!r:.60} has an invisible character, {code}, as character {place}; "
                    "delete it, or type the name again"
                )
        if "." in value:
            raise ValueError(f"{value!r:.60} cannot be part of a key; leave out dots")
    return str(value) if type(value) is int else value


class FlowConfig(Section):
    """docs/flows.md describes the keys. A rate is for each station and direction."""

    name: Annotated[str, BeforeValidator(_text), Field(min_length=1, max_length=60)]
    stations: (
        Annotated[
            list[Annotated[int, Field(ge=1)]], Field(min_length=1, max_length=MAX_STATIONS), Listed
        ]
        | None
    ) = None
    direction: Literal["up", "down", "both"] = "up"
    kind: Literal["poisson", "constant", "bursty", "saturated"] = "poisson"
    file: Names | None = None
    packet_bytes: int | None = Field(None, ge=1)
    packets_per_second: NonNegative | None = None
    mean_on: Span = 0.2
    mean_off: Span = 0.8
    start: Time = 0.0
    stop: Time | None = None
    priority: float = Field(1.0, ge=1e-6, le=1e6)
    deadline: Span | None = None
    newest_only: bool = False

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if problem := next(self._problems(), None):
            raise ValueError(f"{self.name}: {problem}")
        return self

    def _problems(self) -> Iterator[str]:
        source = "a file" if self.file else f"kind {self.kind}"
        has_rate = not self.file and self.kind != "saturated"
        if has_rate and self.packets_per_second is None:
            yield f"{source} needs packets_per_second"
        unused = ["packets_per_second"] * (not has_rate) + ["kind"] * bool(self.file)
        for key in unused + ["mean_on", "mean_off"] * (self.kind != "bursty"):
            if getattr(self, key) != FlowConfig.model_fields[key].default:
                yield f"{key} has no effect with {source}; remove it"
        if self.stop is not None and self.stop <= self.start:
            yield "stop must come after start"
        if self.stations and len(set(self.stations)) < len(self.stations):
            yield "list each station once"
