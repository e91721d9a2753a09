"""Starts what a config's `backend` names."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

from dmw.capture.sniffer import pcap_observers
from dmw.config import build
from dmw.config.schema import Config
from mac.radio import Radio
from sim_backend.engine import Step
from sim_backend.model import Model
from sim_backend.scenario import Chunk, Scenario
from sim_backend.simulation import Simulation


class Backend(Protocol):
    def chunks(self) -> Iterator[Chunk]: ...

    def details(self) -> dict[str, Any]: ...


@contextmanager
def open_backend(config: Config, folder: Path | None, notes: dict[str, Any]) -> Iterator[Backend]:
    """One of the software backends. A medium may add details of its own to `notes`."""
    scenario = build.scenario(config)
    if config.backend == "model":
        yield Model(scenario)
        return
    with open_medium(config, scenario, folder, notes) as (medium, observers):
        yield Simulation(scenario, medium, observers)


@contextmanager
def open_medium(
    config: Config, scenario: Scenario, folder: Path | None, notes: dict[str, Any]
) -> Iterator[tuple[Radio, Sequence[Callable[[Step], None]]]]:
    """The medium of `link` or `loopback`, and the observers that capture what crosses it."""
    module = import_module(f"dmw.backends.{config.backend}")
    with (
        module.open_medium(config, scenario, folder, notes) as medium,
        pcap_observers(config, folder, notes) as observers,
    ):
        yield medium, observers
