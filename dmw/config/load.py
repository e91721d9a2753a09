"""From a preset or file, and overrides, to a checked config."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

import configs
from dmw.config import yaml_text
from dmw.config.policy import bind_policy
from dmw.config.problems import KeyProblem, explain, suggestion
from dmw.config.schema import VERSION, Config
from dmw.errors import InputError
from dmw.textfile import read_text

MAX_BYTES = 1_000_000
MAX_EXTENDS = 8
PRESETS = Path(configs.__file__).parent

Source = str | Path | Mapping[str, Any] | Config


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def load_config(source: Source, overrides: Mapping[str, Any] | None = None) -> Config:
    """`source` is a preset's name, a YAML file, a dict or a config. `overrides` has dotted keys."""
    if isinstance(source, Config):
        source = source.model_dump()
    if isinstance(source, Mapping):
        draft = _Draft("config")
        draft.add_document(source, "config", {}, Path.cwd())
    else:
        draft = _Draft(str(source))
        draft.add_file(str(source), Path())
    for key, value in (overrides or {}).items():
        draft.set(key, value, f"{draft.name} with --set", Path.cwd())
    return draft.check()


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """The values of `--set KEY=VALUE`, read as YAML."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as traffic.load=4")
        if key in overrides:
            raise InputError(f"--set {key}: given twice; keep one of them")
        overrides[key] = yaml_text.parse(text, f"--set {key}")[0]
    return overrides


def dump_config(config: Config) -> str:
    return yaml.safe_dump(
        config.model_dump(), sort_keys=False, default_flow_style=None, allow_unicode=True
    )


@dataclass
class _Draft:
    """Values on their way to a config, and where each key came from."""

    name: str
    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    files: int = 0

    def add_file(self, name: str, folder: Path) -> None:
        self.files += 1
        if self.files > MAX_EXTENDS:
            raise InputError(f"{self.name}: extends: more than {MAX_EXTENDS} files; is it a loop?")
        path = _find(name, folder)
        label = f"preset {name}" if path.parent == PRESETS else str(path)
        document, lines = yaml_text.parse(read_text(path, MAX_BYTES), label)
        if not isinstance(document, dict):
            raise InputError(
                f"{label}: not a config; write `key: value` lines, such as `stations: 5`"
            )
        self.add_document(document, label, lines, path.parent)

    def add_document(
        self, document: Mapping[str, Any], label: str, lines: dict[str, int], folder: Path
    ) -> None:
        document = dict(document)
        if "extends" in document:
            self.add_file(str(document.pop("extends")), folder)
        for key, value in document.items():
            self.set(key, value, label, folder)
        self.origins |= {key: f"{label}, line {line}" for key, line in lines.items()}

    def set(self, key: Any, value: Any, origin: str, folder: Path) -> None:
        *parents, last = str(key).split(".")
        if isinstance(value, Mapping) and value:
            for inner, item in value.items():
                self.set(f"{key}.{inner}", item, origin, folder)
            return
        section = self.values
        for parent in parents:
            if not isinstance(section.get(parent), dict):
                section[parent] = {}
            section = section[parent]
        self.origins[str(key)] = origin
        if value in (None, {}) and _is_section(str(key)):
            return  # a section whose keys are all commented out
        section[last] = _plain(str(key), value, folder)

    def check(self) -> Config:
        version = self.values.get("version", VERSION)
        try:
            if isinstance(version, int) and version > VERSION:
                raise KeyProblem("version", f"{version} is from a newer dmw; upgrade dmw")
            config = Config.model_validate(self.values)
            bind_policy(config)
        except ValidationError as error:
            problems = explain(error, Config)
        except KeyProblem as problem:
            problems = [problem]
        else:
            return config
        raise InputError("\n".join(f"{self._origin(p.key)}: {p}" for p in problems[:10]))

    def _origin(self, key: str) -> str:
        while key and key not in self.origins:
            key = key.rpartition(".")[0]
        return self.origins.get(key, self.name)


def _is_section(key: str) -> bool:
    known = Config.model_fields.get(key)
    return known is not None and hasattr(known.annotation, "model_fields")


def _plain(key: str, value: Any, folder: Path) -> Any:
    """The value as YAML would hold it. A file's name is made absolute, so the config can move."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(key, item, folder) for item in value]
    if isinstance(value, Path):
        value = str(value)
    if isinstance(value, str) and (
        key.endswith(".file") or (key == "policy.name" and value.endswith(".py"))
    ):
        return str((folder / Path(value).expanduser()).resolve())
    return value


def _find(name: str, folder: Path) -> Path:
    if name in preset_names():
        return PRESETS / f"{name}.yaml"
    path = folder / Path(name).expanduser()
    try:
        if path.exists():
            return path / "config.yaml" if path.is_dir() else path
    except OSError as error:
        raise InputError(f"{name:.80}: {error.strerror}") from None
    raise InputError(f"{name}: no such file or preset; {suggestion(name, preset_names())}")
