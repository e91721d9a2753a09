"""Starts what a config's `backend` names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dmw.backends import radio, simulated
from dmw.config.methods import Backend, setup_of
from dmw.config.schema import Config
from dmw.results.progress import Progress
from dmw.testbed.devices.gnuradio import find_python
from dmw.testbed.hosts.check import any_node_is_here


def check(config: Config) -> None:
    """Refuse what cannot work on this host."""
    here = config.backend == "radio" and any_node_is_here(config)
    if (here or config.backend == "loopback") and config.flowgraph.requests is None:
        find_python()
    if config.backend == "radio":
        radio.check_testbed(config)


@contextmanager
def open_backend(
    config: Config, folder: Path | None, progress: Progress, watch: radio.Watch | None = None
) -> Iterator[Backend]:
    """`config` has passed `check`. `progress` is for a backend whose chunks come at the end."""
    if own := setup_of(config).own_simulation():
        yield own
    elif config.backend == "radio":
        with radio.open_testbed(config, folder, progress, watch) as testbed:
            yield testbed
    else:
        with simulated.open_simulation(config, folder) as simulation:
            yield simulation
