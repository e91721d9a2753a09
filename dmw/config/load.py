"""From a preset or file, and overrides, to a checked config."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from dmw.config import yaml_text
from dmw.config.draft import Draft
from dmw.config.policy import kept_copy, user_files
from dmw.config.problems import suggestion
from dmw.config.schema import Config
from dmw.config.sections import DEFAULT_TURNAROUND_S, USUAL_GAP_SAMPLES
from dmw.errors import InputError
from dmw.support.packages import ROOT
from dmw.support.textfile import read_text

MAX_BYTES = 1_000_000
MAX_EXTENDS = 8
PRESETS = ROOT / "configs"

_NAMES = (".file", "column", ".separator")  # keys whose values `--set` takes as they are typed
_FIRST_MAC_KEYS = {
    *("buffer", "max_rounds", "network", "track_stations", "busy_margin_db", "request_snr_db")
}

Source = str | Path | Mapping[str, Any] | Config


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def load_config(source: Source, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read and check a config without running it.

    Parameters:
        source: A preset's name, a YAML file, a run's folder, a dict or a `Config`.
        overrides: Values by dotted key, which go over those of `source` as `--set` does.

    Raises:
        InputError: It names the file, the key and the fix.

    Examples:
        >>> config = load_config("paper", {"stations": 5, "timing.turnaround": "5 ms"})
        >>> config.stations, config.timing.turnaround
        (5, 0.005)
    """
    draft = read_draft(source)
    draft.add_layer(overrides or {}, f"{draft.name} with --set", {}, Path())
    return draft.check()


def read_draft(source: Source) -> Draft:
    """Its values, not yet checked."""
    if isinstance(source, Config):
        source = source.model_dump()
    if isinstance(source, Mapping):
        draft = Draft("config")
        _add_document(draft, source, "config", {}, Path(), 0)
    else:
        draft = Draft(str(source))
        _add_file(draft, _find(str(source), Path()), 0)
    return draft


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """The values of `--set KEY=VALUE`, read as YAML."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as traffic.load=4")
        if key.lower() in map(str.lower, overrides):
            raise InputError(f"--set {key}: given twice; keep one of them")
        is_yaml = text in ("", "null") or text[0] + text[-1] in ("[]", "''", '""')
        as_typed = key.lower().endswith(_NAMES) and not is_yaml
        overrides[key] = text if as_typed else yaml_text.parse(text, f"--set {key}")[0]
    return overrides


def dump_config(config: Config) -> str:
    return yaml.dump(
        config.model_dump(),
        Dumper=yaml_text.Dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
    )


def _add_file(draft: Draft, path: Path, depth: int) -> None:
    if depth == MAX_EXTENDS:
        raise InputError(f"{draft.name}: extends: more than {MAX_EXTENDS} files; is it a loop?")
    label = f"preset {path.stem}" if path.parent == PRESETS else str(path)
    document, lines = yaml_text.parse(read_text(path, MAX_BYTES), label)
    if not isinstance(document, dict):
        what = "empty" if document is None else "not a config"
        raise InputError(f"{label}: {what}; write `key: value` lines, such as `stations: 5`")
    _add_document(draft, document, label, lines, path.parent, depth)
    policy = draft.values.get("policy")
    if (
        path.name == "config.yaml"
        and path.with_name("frames.csv").exists()
        and isinstance(policy, dict)
    ):
        # A run is repeated with the code that it ran, whatever became of the original.
        for key in user_files(policy):
            if copy := kept_copy(path.parent, key):
                draft.add_layer({f"policy.{key}": copy}, label, {}, Path())


def _add_document(
    draft: Draft,
    document: Mapping[str, Any],
    label: str,
    lines: dict[str, int],
    folder: Path,
    depth: int,
) -> None:
    values = dict(document)
    for key in [key for key in values if str(key).lower() == "extends"]:
        named = values.pop(key)
        for base in named if isinstance(named, list | tuple) and named else [named]:
            try:
                if not isinstance(base, str | Path):
                    raise InputError("name presets or files, such as `paper` or `[demo, filled]`")
                path = _find(str(base), folder)
            except InputError as error:
                raise InputError(f"{label}: extends: {error}") from None
            _add_file(draft, path, depth + 1)
    draft.add_layer(_upgraded(values), label, lines, folder)


def _upgraded(values: dict[str, Any]) -> dict[str, Any]:
    """Give a config that an earlier dmw stored the settings that its run really had.

    A stored config lists every key, so one that it lacks tells its age.
    """
    mac = values.get("mac")
    is_stored = isinstance(mac, Mapping) and "version" in values and mac.keys() >= _FIRST_MAC_KEYS
    if not (is_stored and values["mac"].get("fill") is True):
        return values
    values = values | {"mac": {"spare": "equal", **values["mac"]}}
    with suppress(LookupError, TypeError, ZeroDivisionError):  # its check will name the damage
        timing, usual_gap_s = values["timing"], USUAL_GAP_SAMPLES / values["phy"]["sample_rate"]
        was_stretched = timing["min_gap"] is None and timing["turnaround"] < usual_gap_s
        still_is = timing["turnaround"] == DEFAULT_TURNAROUND_S
        if was_stretched and not still_is and "late_share" not in values["impairments"]:
            values["timing"] = timing | {"min_gap": usual_gap_s}
    return values


def _find(name: str, folder: Path) -> Path:
    if name in preset_names():
        return PRESETS / f"{name}.yaml"
    try:
        path = folder / Path(name).expanduser()
        if path.is_dir() and not (path / "config.yaml").exists():
            raise InputError(f"{name}: a folder, but not a single run's; it has no config.yaml")
        if path.exists():
            return path / "config.yaml" if path.is_dir() else path
    except OSError as error:
        raise InputError(f"{name:.80}: {error.strerror}") from None
    except RuntimeError:
        pass  # ~nobody
    raise InputError(f"{name:.200}: no such file or preset; {suggestion(name, preset_names())}")
