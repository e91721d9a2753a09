"""The `link` backend's medium, which lives in this process."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dmw.config.schema import Config
from mac.radio import Radio
from sim_backend.channel import Channel
from sim_backend.media.link import LinkMedium
from sim_backend.scenario import Scenario
from sim_backend.seeds import stream


@contextmanager
def open_medium(
    config: Config, scenario: Scenario, folder: Path | None, notes: dict[str, Any]
) -> Iterator[Radio]:
    yield medium_for(config, scenario)


def medium_for(config: Config, scenario: Scenario) -> LinkMedium:
    return LinkMedium(
        Channel(scenario.channel),
        stream(scenario.seed, "link"),
        scenario.settings.history_samples,
        config.link.ideal,
    )
