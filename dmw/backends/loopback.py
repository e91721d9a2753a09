"""The `loopback` backend's medium: one GNU Radio flowgraph that serves every node."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from dmw.config.schema import Config
from dmw.errors import InputError
from dmw.results.capture import CAPTURE_STEM
from dmw.testbed.devices import flowgraph
from mac.radio import Answer, Listen, Radio, Request
from sim_backend.scenario import Scenario

_SLOWEST_SAMPLES_PER_S = 1e6


@dataclass
class _Medium:
    """Gives a large batch the time it needs, on top of `flowgraph.timeout`."""

    graph: flowgraph.Flowgraph

    def exchange(self, requests: Sequence[tuple[int, Request]]) -> list[Answer]:
        samples = sum(request.samples for _, request in requests if isinstance(request, Listen))
        return self.graph.exchange(requests, samples / _SLOWEST_SAMPLES_PER_S)


@contextmanager
def open_medium(
    config: Config, scenario: Scenario, folder: Path | None, notes: dict[str, Any]
) -> Iterator[Radio]:
    with _open(config, _settings(config, scenario, folder)) as graph:
        yield _Medium(graph)
        report = graph.status()
    notes["malformed_messages"] = report["malformed"]
    if capture := report.get("capture"):
        notes["iq_capture"] = capture
        if capture["stopped"]:
            logging.getLogger(__name__).warning(
                "the IQ recording ends after %d bursts: %s", capture["bursts"], capture["stopped"]
            )


def _open(config: Config, settings: dict[str, Any]) -> AbstractContextManager[flowgraph.Flowgraph]:
    given = config.flowgraph
    if given.requests is None or given.answers is None:
        return flowgraph.start("flowgraphs.loopback", settings, timeout_s=given.timeout)
    return flowgraph.attach(given.requests, given.answers, settings, timeout_s=given.timeout)


def _settings(config: Config, scenario: Scenario, folder: Path | None) -> dict[str, Any]:
    settings = {
        "channel": asdict(scenario.channel),
        "history_samples": scenario.settings.history_samples,
    }
    if config.capture.iq:
        if folder is None:
            raise InputError("capture.iq needs a run that is saved to a folder")
        settings["capture"] = {
            "stem": str(folder.absolute() / CAPTURE_STEM),
            "sample_rate_hz": config.phy.sample_rate,
            "max_bytes": config.capture.max_bytes,
        }
    return settings
