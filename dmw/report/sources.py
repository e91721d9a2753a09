"""Tells runs, sweeps and nodes apart among the folders that a user names, and reads them."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from dmw.config.load import load_config
from dmw.config.policy import user_files
from dmw.errors import InputError
from dmw.results.folder import Result, load_result
from dmw.results.journal import NODE_FILE, node_of
from dmw.results.methods import schedule_of
from dmw.results.sweep import MANIFEST, Sweep, load_sweep
from dmw.testbed.merge import NODES, merge_nodes, stand_ins
from mac.radio import ACCESS_POINT

log = logging.getLogger(__name__)
_MARKERS = ("summary.json", MANIFEST, NODE_FILE)


@dataclass
class Sources:
    runs: list[tuple[str, Result, str]] = field(default_factory=list)  # name, result, config
    sweeps: list[tuple[str, Sweep]] = field(default_factory=list)


def read_sources(given: Iterable[Path]) -> Sources:
    """The folders of nodes are merged into one run."""
    folders = list({f.resolve(): f for path in given for f in _expand(path)}.values())
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = [str(folder) for folder in folders]
    sources, nodes, testbeds = Sources(), [], []
    for name, folder in zip(names, folders, strict=True):
        if (folder / MANIFEST).exists():
            sources.sweeps.append((name, load_sweep(folder)))
        elif (folder / NODE_FILE).exists():
            nodes.append(folder)
        elif inside := _unmerged_nodes(folder):
            log.warning("%s was killed or is still going; its nodes' folders are read", folder)
            testbeds.append((name, inside))
        else:
            sources.runs.append((name, load_result(folder), _config_text(folder)))
    if nodes:
        testbeds.append(("Testbed", nodes))
    for name, inside in testbeds:
        try:
            sources.runs.append(_merged(name, inside))
        except InputError as error:
            if name == testbeds[-1][0] and not (sources.runs or sources.sweeps):
                raise
            log.warning("%s left out: %s", ", ".join(map(str, inside)), error)
    return sources


def _expand(path: Path) -> list[Path]:
    """The folder itself, or those inside it, such as the runs in runs/."""
    if not path.is_dir():
        raise InputError(f"{path}: {'not a folder' if path.exists() else 'no such folder'}")
    if _has_results(path):
        return [path]
    inside = sorted(child for child in path.iterdir() if child.is_dir())
    if found := [child for child in inside if _has_results(child)]:
        for child in inside:
            if child not in found:
                log.warning("%s is left out: it holds no finished results", child)
        return found
    if (path / "config.yaml").exists():
        raise InputError(f"{path}: has no summary.json; the run is still going, or was killed")
    raise InputError(f"{path}: not a folder that `dmw run`, `dmw sweep` or `dmw node` wrote")


def _has_results(folder: Path) -> bool:
    return any((folder / marker).exists() for marker in _MARKERS) or bool(_unmerged_nodes(folder))


def _unmerged_nodes(folder: Path) -> list[Path]:
    """The nodes' folders of a `dmw run` that never came to merge them."""
    if (folder / "summary.json").exists() or not (folder / "config.yaml").exists():
        return []
    return sorted(file.parent for file in (folder / NODES).glob(f"*/{NODE_FILE}"))


def _merged(name: str, nodes: list[Path]) -> tuple[str, Result, str]:
    result = merge_nodes(nodes)
    home = next(folder for folder in nodes if node_of(folder) == ACCESS_POINT)
    config = _config_text(home)
    keys = yaml.safe_load(config)
    if not user_files(keys["policy"]):
        result.details["schedule"] = schedule_of(load_config(home / "config.yaml"))
    elif keys["mac"].get("fill"):
        # A report runs nobody's file, and this timeline needs only the slots.
        keys["policy"] = {"name": "tdma"}
        result.details["schedule"] = schedule_of(load_config(keys, stand_ins(home)))
    return name, result, config


def _config_text(folder: Path) -> str:
    path = folder / "config.yaml"
    return path.read_text("utf-8", errors="replace") if path.is_file() else ""
