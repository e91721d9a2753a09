"""`link` and `loopback`: all state machines in this process, on one medium."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dmw.backends import link, loopback
from dmw.config import build
from dmw.config.schema import Config
from dmw.results.capture.sniffer import pcap_observers
from mac.radio import Radio
from sim_backend.engine import Step
from sim_backend.scenario import Scenario
from sim_backend.simulation import Simulation

_MEDIA = {"link": link.open_medium, "loopback": loopback.open_medium}


@contextmanager
def open_simulation(config: Config, folder: Path | None) -> Iterator[Simulation]:
    scenario = build.scenario(config)
    notes: dict[str, Any] = {}
    with open_medium(config, scenario, folder, notes) as (medium, observers):
        yield Simulation(scenario, medium, observers, notes)


@contextmanager
def open_medium(
    config: Config, scenario: Scenario, folder: Path | None, notes: dict[str, Any]
) -> Iterator[tuple[Radio, Sequence[Callable[[Step], None]]]]:
    """The medium, and the observers that capture what crosses it. Both add to `notes`."""
    with (
        _MEDIA[config.backend](config, scenario, folder, notes) as medium,
        pcap_observers(config, folder, notes) as observers,
    ):
        yield medium, observers
