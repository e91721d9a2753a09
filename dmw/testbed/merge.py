"""From the folders of a testbed's nodes to the result of one run."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import nullcontext, suppress
from itertools import islice
from pathlib import Path
from typing import Any

import yaml

from dmw.config import build
from dmw.config.load import load_config
from dmw.config.schema import Config
from dmw.errors import InputError, RunError
from dmw.results.collect import collect
from dmw.results.folder import Result
from dmw.results.journal import (
    JOURNAL_FILE,
    VERSION,
    entry_of,
    node_of,
    read_identity,
    read_journal,
)
from dmw.support.diskfull import write_whole
from dmw.testbed.lives import version_of
from dmw.testbed.replay import Replay
from mac.events import PeriodEnded
from mac.radio import ACCESS_POINT
from mac.scheduling.weights import DEFAULT_WEIGHT
from sim_backend.ledger import FrameLedger
from sim_backend.ledger.chunks import Chunk

NODES = "nodes"  # the folder in which `dmw run` keeps those of its nodes
WITHOUT_CODE = {"policy.name": "dmw-rs", "policy.parameters": {}}
_log = logging.getLogger(__name__)


def is_node_folder(folder: str | Path) -> bool:
    return node_of(Path(folder)) is not None


def merge_nodes(folders: Iterable[str | Path], out: Path | None = None) -> Result:
    """Turn the folders of a testbed's nodes into the `Result` of one run.

    Parameters:
        folders: Those that `dmw node` wrote. The access point's is needed.
        out: A folder in which to write the files of a run.
    """
    by_node = _by_node([Path(folder) for folder in folders])
    home = by_node[ACCESS_POINT]
    config = _stored_config(home)
    for node, folder in by_node.items():
        network = _stored_config(folder).mac.network
        if node > config.stations or network != config.mac.network:
            raise InputError(f"{folder}: not a station of the testbed in {home}")
    journals = Journals(config, by_node)
    stored = yaml.safe_load((home / "config.yaml").read_text("utf-8"))["policy"]
    policy = config.policy.model_copy(update={"weight": stored.get("weight", DEFAULT_WEIGHT)})
    config = config.model_copy(update={"policy": policy})  # only to name it in the summary
    try:
        if out and not (out / "config.yaml").exists():
            write_whole(out / "config.yaml", (home / "config.yaml").read_bytes())
        return collect(config, read_identity(home)["policy"], nullcontext(journals), out)
    except OSError as error:
        raise RunError(f"{error.filename or out}: {error.strerror}") from None


class Journals:
    """A backend that has run already: it gives the ledger what the nodes wrote down."""

    def __init__(self, config: Config, folders: dict[int, Path]) -> None:
        first = list(islice(read_journal(folders[ACCESS_POINT]), 1))
        version = version_of(first) if first else VERSION
        # Version 1 had shorter control bursts, and version 2 longer pauses in the filled frame.
        settings = build.settings(config, signed=version > 1, long_pauses=version < 3)
        self._config = config
        self._ledger = ledger = FrameLedger(settings, config.phy.sample_rate, config.length)
        try:
            self._replay = Replay(config, settings.timing, folders)
            for node, entry in self._replay.entries():
                ledger.record(node, entry)
        except (KeyError, IndexError, TypeError, ValueError):
            raise InputError(f"the {JOURNAL_FILE} of one of these nodes is damaged") from None
        senders = ledger.transit.unknown_senders - {ACCESS_POINT}
        self._missing = sorted(senders | self._replay.unheard_recipients())
        self._warn()

    def chunks(self) -> Iterator[Chunk]:
        ledger = self._ledger
        whole_frames = max(min(ledger.ended, ledger.opened - 1), 0)
        while count := ledger.in_one_stage(whole_frames - ledger.closed):
            yield ledger.close(count)
        waiting = ledger.still_queued().waiting  # before the closing frames drain the queues
        yield ledger.close_rest()
        yield ledger.still_queued()._replace(waiting=waiting)

    def details(self) -> dict[str, Any]:
        nodes, transit = self._replay.counters(), self._ledger.transit

        def total(key: str) -> int:
            return sum(counters[key] for counters in nodes.values())

        began = self._replay.clock.frames[: self._ledger.closed + 1]
        walls = [frame["wall"] for frame in began] or [0.0]
        return self._ledger.details() | {
            "late_bursts": total("late_bursts"),
            "malformed_messages": total("malformed"),
            "nodes": [{"node": node, **counters} for node, counters in nodes.items()],
            "status": self._replay.status(),
            "warnings": self._replay.warnings(),
            "wall_seconds": walls[-1] - walls[0],
            "testbed": {
                "virtual": self._config.radio.virtual.enabled,
                **{key: total(key) for key in ("bursts", "overflows", "flowgraph_restarts")},
                "clipped_windows": total("clipped_windows"),
                "unlocked_stations": [
                    n for n in nodes if n != ACCESS_POINT and not nodes[n]["locks"]
                ],
                "acknowledged_but_lost": transit.acknowledged_but_lost,
                "corrupted": transit.corrupted,
                "missing_stations": self._missing,
            },
        }

    def _warn(self) -> None:
        transit = self._ledger.transit
        if transit.acknowledged_but_lost or transit.corrupted:
            _log.warning(
                "the journals disagree: %d acknowledged packets never arrived, and %d changed",
                transit.acknowledged_but_lost,
                transit.corrupted,
            )
        if self._missing:
            _log.warning(
                "queues and delays are left out: the folders given lack packets of station %s",
                ", ".join(map(str, self._missing)),
            )


def _stored_config(folder: Path) -> Config:
    """Without its code, which may be a file that this host lacks and a report must not run."""
    return load_config(folder / "config.yaml", WITHOUT_CODE | stand_ins(folder))


def stand_ins(folder: Path) -> dict[str, str]:
    """Keys that give a built-in policy the slots that this node's policy had."""
    keys = {"policy.weight": _stand_in_weight(folder)}
    if "sends_weights" in (identity := read_identity(folder)):
        keys["mac.spare"] = "weight" if identity["sends_weights"] else "equal"
    return keys


def _stand_in_weight(folder: Path) -> str:
    """A built-in weight with the same slots: one that needs a network-wide mean has longer ones."""
    periods = (entry_of(record) for record in read_journal(folder) if record["event"] == "period")
    with suppress(KeyError, TypeError):
        first = next(periods, None)
        if isinstance(first, PeriodEnded) and first.control.mean is not None:
            return "exp-rule"
    return DEFAULT_WEIGHT


def _by_node(folders: list[Path]) -> dict[int, Path]:
    by_node: dict[int, Path] = {}
    for folder in folders:
        if (node := node_of(folder)) is None:
            raise InputError(f"{folder}: not a folder that `dmw node` wrote")
        if not by_node.setdefault(node, folder).samefile(folder):
            raise InputError(f"{by_node[node]} and {folder} are both node {node}; give one of them")
    if ACCESS_POINT not in by_node:
        raise InputError("the folder of the access point, node 0, is needed too")
    return by_node
