"""Values on their way to a config, and where each came from."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from dmw.config import build, objects, recordings
from dmw.config.ignored import Ignored, ignored_keys
from dmw.config.methods import setup_of
from dmw.config.policy import check_files
from dmw.config.problems import MAX_PROBLEMS, KeyProblem, explain, suggestion
from dmw.config.schema import VERSION, Config
from dmw.config.sections import TrafficConfig
from dmw.errors import InputError
from mac.methods import DCF, METHODS, chosen_method


@dataclass
class Draft:
    """Each file is a layer over the one it extends, and the overrides are the last."""

    name: str
    values: dict[str, Any] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=dict)
    layers: dict[str, int] = field(default_factory=dict)
    top: int = 0
    has_named_dcf: bool = False

    def add_layer(
        self, values: Mapping[str, Any], label: str, lines: Mapping[str, int], folder: Path
    ) -> None:
        """File names in `values` are relative to `folder`."""
        self.top += 1
        for key, value in values.items():
            self._set(str(key), value, label, folder)
        self.origins |= {_spelling(key): f"{label}, line {line}" for key, line in lines.items()}

    def check(self) -> Config:
        version = self.values.get("version", VERSION)
        try:
            if isinstance(version, int) and version > VERSION:
                raise KeyProblem("version", f"{version} is from a newer dmw; upgrade dmw")
            self._forget_another_methods_mcs()
            self._forget_the_earlier_length()
            config = self._without_ignored(Config.model_validate(self.values))
            setup_of(config).check_code()
            check_files(config)
            if config.backend != "radio":  # there, only a station's own host has its files
                recordings.snr_tracks(config)
                build.traffic(config)
        except ValidationError as error:
            problems = explain(error, Config)
        except KeyProblem as problem:
            problems = [problem]
        else:
            return config
        raise InputError("\n".join(f"{self._origin(p.key)}: {p}" for p in problems[:MAX_PROBLEMS]))

    def _set(self, key: str, value: Any, origin: str, folder: Path) -> None:
        key = _spelling(key)
        if isinstance(value, Mapping) and value:
            for inner, item in value.items():
                self._set(f"{key}.{inner}", item, origin, folder)
            return
        *parents, last = key.split(".")
        section = self.values
        if parents[:1] == ["flows"] and parents[1:]:
            section, parents = self._flow(parents[1], origin), parents[2:]
        for parent in parents:
            if not isinstance(section.get(parent), dict):
                section[parent] = {}
            section = section[parent]
        self.origins[key], self.layers[key] = origin, self.top
        if key.startswith("channel.positions."):  # a disc is one value, and no section
            self.origins["channel.positions"], self.layers["channel.positions"] = origin, self.top
        if not (_is_section(key) and (value is None or isinstance(value, Mapping))):
            section[last] = plain(key, value, folder)  # else all its keys are commented out
            self.has_named_dcf |= key == "policy.name" and section[last] == DCF.name

    def _flow(self, name: str, origin: str) -> dict[str, Any]:
        """`flows.voice.deadline` changes one flow, which is found by its name or its place."""
        listed = self.values.get("flows")
        flows = (
            [flow for flow in listed if isinstance(flow, dict)] if isinstance(listed, list) else []
        )
        names = [str(flow.get("name")).lower() for flow in flows]
        if name in names:
            return flows[names.index(name)]
        if name.isdecimal() and int(name) < len(flows):
            return flows[int(name)]
        fix = suggestion(name, names) if names else "write `flows` as a list, each with a `name`"
        raise InputError(f"{origin}: flows.{name}: there is no such flow; {fix}")

    def _forget_another_methods_mcs(self) -> None:
        """A resolved config lists its method's default, which a later choice of method replaces."""
        mac, phy, policy = (self.values.get(key, {}) for key in ("mac", "phy", "policy"))
        if not all(isinstance(section, dict) for section in (mac, phy, policy)):
            return
        method = chosen_method(bool(mac.get("fill")), policy.get("name"))
        chosen_in = self.layers.get("mac.fill", 0)
        if self.has_named_dcf:  # then the policy's name chooses too
            chosen_in = max(chosen_in, self.layers["policy.name"])
        others = [list(each.default_mcs) for each in METHODS if each is not method]
        if self.layers.get("phy.mcs", 0) < chosen_in and phy.get("mcs") in others:
            del phy["mcs"]

    def _forget_the_earlier_length(self) -> None:
        """Of `frames` and `duration`, that of the later layer counts."""
        keys = [key for key in ("frames", "duration") if key in self.values]
        if len(keys) == 2 and self.layers["frames"] != self.layers["duration"]:
            earlier, later = sorted(keys, key=lambda key: self.layers[key])
            if self.values[later] is not None or self.values[earlier] is None:
                del self.values[earlier]

    def _without_ignored(self, config: Config) -> Config:
        """A layer that changes the mode drops what the layers below said about the old one."""
        if not (ignored := [*ignored_keys(config), *_replaced_by_flows(config)]):
            return config
        for key, because, fix in ignored:
            if self.layers.get(key, 0) >= self.layers.get(because, 0):
                raise KeyProblem(key, fix)
        for key in {each.key for each in ignored}:
            section, name = key.split(".")
            del self.values[section][name]
        return self._without_ignored(Config.model_validate(self.values))

    def _origin(self, key: str) -> str:
        while key and key not in self.origins:
            key = key.rpartition(".")[0]
        return self.origins.get(key, self.name)


def _replaced_by_flows(config: Config) -> Iterator[Ignored]:
    for key, value in config.traffic if config.flows else ():
        if key != "packet_bytes" and value != TrafficConfig.model_fields[key].default:
            yield Ignored(f"traffic.{key}", "flows", "has no effect beside flows; put it in a flow")


def _spelling(key: str) -> str:
    """Our keys are in lower case. A user's policy spells its parameters as it likes."""
    prefix = "policy.parameters."
    return prefix + key[len(prefix) :] if key.lower().startswith(prefix) else key.lower()


def _is_section(key: str) -> bool:
    known = Config.model_fields.get(key)
    return known is not None and hasattr(known.annotation, "model_fields")


def plain(key: str, value: Any, folder: Path) -> Any:
    """The value as YAML would hold it. A file's name is made absolute, so the config can move."""
    names_code = key in ("policy.name", "policy.weight", "policy.window")
    if names_code and objects.is_object(value):
        return objects.name_for(key, value)
    if key == "flows" and isinstance(value, Mapping):
        return {
            str(k).lower(): plain(f"flows.{str(k).lower()}", v, folder) for k, v in value.items()
        }
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain(key, item, folder) for item in value]
    if isinstance(value, Path):
        value = str(value)
    if not isinstance(value, str) or not value or "\0" in value:
        return value
    if key.endswith(".file") or (names_code and value.endswith(".py")):
        return os.path.realpath(folder / os.path.expanduser(value))
    return value.lower() if names_code else value
