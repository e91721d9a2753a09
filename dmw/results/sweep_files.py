"""What sweep.json and the files of a sweep's runs must hold. Any other key is let through."""

from pathlib import Path
from typing import Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    FiniteFloat,
    NonNegativeInt,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from dmw.errors import InputError
from dmw.results.folder import read_json
from dmw.results.methods import swept_figures

_FIGURES = TypeAdapter(dict[str, FiniteFloat | None], config=ConfigDict(strict=True))


class _Strict(BaseModel):
    """A part that is handed on as it was stored, so a text cannot stand for a number."""

    model_config = ConfigDict(strict=True)


class _Flow(_Strict):
    name: str


class _Traffic(_Strict):
    kind: str
    per: str
    load: float
    file: Any


class _Config(_Strict):
    """The keys that reports and plots read."""

    backend: str
    traffic: _Traffic
    flows: list[_Flow] = []


class Manifest(BaseModel):
    """The content of sweep.json."""

    name: str
    fingerprint: str | None = None
    code: str | None = None
    seeds: list[NonNegativeInt] = Field(min_length=1)
    points: list[dict[str, Any]] = Field(min_length=1)
    configs: list[dict[str, Any]]

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if len(set(self.seeds)) < len(self.seeds):
            raise ValueError("seeds: one of them is there twice")
        if any(point.keys() != self.points[0].keys() for point in self.points):
            raise ValueError("points: they do not all have the same keys")
        if len(self.configs) != len(self.points):
            raise ValueError("configs: there must be one for each of the points")
        return self


class _Configs(_Strict):
    configs: list[_Config]


class _Packets(_Strict):
    offered: float
    dropped: float


class _Summary(_Strict):
    """The keys that are read beside its figures."""

    packets: _Packets
    starved: list[str] | None = None
    warnings: list[str] = []
    flows: dict[str, dict[str, FiniteFloat | None]] = {}


class _RunFile(BaseModel):
    point: int
    seed: int
    summary: _Summary | None
    error: str | None


def read_manifest(path: Path) -> Manifest:
    """Read sweep.json. Raises `InputError` with the first field that is wrong."""
    document = read_json(path)
    try:
        _Configs.model_validate(document)
        return Manifest.model_validate(document)
    except ValidationError as error:
        raise _damaged(path, error) from None


def read_run(path: Path, point: int, seed: int) -> tuple[dict[str, Any] | None, str | None]:
    """Read a run's summary and its error. Raises `InputError` with a field that is wrong."""
    document = read_json(path)
    try:
        run = _RunFile.model_validate(document)
        if summary := document["summary"]:
            for figure in swept_figures().values():
                _FIGURES.validate_python({figure.key: figure.of(summary)})
                figure.is_known([summary])  # which reads other keys, as a report will
    except ValidationError as error:
        raise _damaged(path, error) from None
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"{path}: damaged: summary: its figures cannot be read") from None
    if (run.point, run.seed) != (point, seed):
        raise InputError(f"{path}: damaged: it says that it is point {run.point}, seed {run.seed}")
    return summary, run.error


def _damaged(path: Path, error: ValidationError) -> InputError:
    first = error.errors()[0]
    problem = first["msg"].removeprefix("Value error, ")
    if first["type"] == "model_type":  # pydantic would name our class
        problem = "Input should be a valid dictionary"
    if first["loc"]:
        problem = f"{'.'.join(map(str, first['loc']))}: {problem.lower()}"
    return InputError(f"{path}: damaged: {problem}")
