"""How a config is checked and run under each access method."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from dmw.config import build, dcf
from dmw.config.policy import find_policy
from dmw.config.problems import KeyProblem
from dmw.config.schema import Config
from dmw.config.sections import DEFAULT_TURNAROUND_S
from mac.common.method import Unfit
from mac.methods import DCF, FILLED, PAPER
from mac.scheduling.weights import DEFAULT_WEIGHT
from mac.wire.ofdm import burst_samples
from sim_backend.dcf.simulation import DcfSimulation
from sim_backend.ledger.chunks import Chunk
from sim_backend.model.run import Model


class Backend(Protocol):
    """Whatever runs a network."""

    def chunks(self) -> Iterator[Chunk]: ...

    def details(self) -> dict[str, Any]:
        """For details.json and the summary. A testbed knows its own `status` and wall time."""
        ...


@dataclass
class Setup(ABC):
    """What one access method makes of a config."""

    config: Config

    @abstractmethod
    def check_keys(self) -> None:
        """Raise `KeyProblem` for a key that this method cannot go with."""

    @abstractmethod
    def check_code(self) -> None:
        """Load the user's files, and raise `KeyProblem` if this method cannot run them."""

    @abstractmethod
    def policy_name(self) -> str:
        """What results call the policy."""

    @abstractmethod
    def choices(self) -> dict[str, str]:
        """For the summary: what the config puts in place of the policy's own rules."""

    @abstractmethod
    def own_simulation(self) -> Backend | None:
        """The simulator that stands in for state machines on a medium, if there is one."""

    def check_layout(self) -> None:
        """Raise `KeyProblem` if the config's packets and times fit no frame."""
        try:
            self.config.frame_layout()
        except Unfit as unfit:
            raise build.problem_of(self.config, unfit) from None

    def data_slot_s(self) -> float:
        """How long a sender needs for one turn's data."""
        return self.config.frame_layout()[1].data / self.config.phy.sample_rate

    def turnaround_s(self) -> float | None:
        """The turnaround that the run really has. The model has no clock."""
        config = self.config
        if config.backend == "model":
            return None
        return config.frame.turnaround(config.requirements()) / config.phy.sample_rate

    def warnings(self) -> list[str]:
        """What a user should know about how this method read the config."""
        return []

    def saturated_queue(self, flow: int) -> int:
        """How many packets a saturated flow keeps in each of its queues."""
        return self.config.mac.buffer


class _PapersFrame(Setup):
    def check_keys(self) -> None:
        """It runs on every backend. An unknown name comes first, as it may have meant dcf."""
        if not self.config.policy.name.endswith(".py"):
            find_policy(self.config.policy.name)

    def check_code(self) -> None:
        build.settings(self.config)

    def policy_name(self) -> str:
        return find_policy(self.config.policy.name).name

    def choices(self) -> dict[str, str]:
        weight = Path(self.config.policy.weight).name
        return {} if weight == DEFAULT_WEIGHT else {"weight": weight}

    def own_simulation(self) -> Backend | None:
        return Model(build.scenario(self.config)) if self.config.backend == "model" else None

    def warnings(self) -> list[str]:
        return [*self._stretched(), *self._not_made_late()]

    def _not_made_late(self) -> list[str]:
        backend = self.config.backend
        if not self.config.impairments.late_share or backend in ("link", "loopback"):
            return []
        why = "the model has no clock" if backend == "model" else "its hosts are late by themselves"
        return [f"impairments.late_share was not used on {backend}: {why}."]

    def _stretched(self) -> list[str]:
        config, used_s = self.config, self.turnaround_s()
        asked_s = config.timing.turnaround
        if used_s is None or asked_s == DEFAULT_TURNAROUND_S:
            return []
        if config.samples(used_s) == config.samples(asked_s):
            return []
        why = "this frame has none shorter at this sample rate"
        if config.mac.fill and config.timing.min_gap is not None:
            why = "timing.min_gap stretches it"
        return [
            f"The turnaround was {used_s * 1e3:.4g} ms, not the {asked_s * 1e3:.4g} ms of "
            f"timing.turnaround: {why}."
        ]


class _FilledFrame(_PapersFrame):
    def check_keys(self) -> None:
        super().check_keys()
        if self.config.backend == "model":
            raise KeyProblem("mac.fill", "the model has only the paper's frame; set backend=link")

    def choices(self) -> dict[str, str]:
        spare = self.config.mac.spare
        return super().choices() | ({"spare": spare} if spare else {})


class _Dcf(Setup):
    def check_keys(self) -> None:
        dcf.check_keys(self.config)

    def check_code(self) -> None:
        dcf.settings(self.config)

    def check_layout(self) -> None:
        if self.config.duration is None or dcf.counts_in_frames(self.config):
            super().check_layout()

    def policy_name(self) -> str:
        return DCF.name

    def choices(self) -> dict[str, str]:
        window = self.config.policy.window
        return {"window": Path(window).name} if window else {}

    def own_simulation(self) -> Backend:
        return DcfSimulation(dcf.scenario(self.config))

    def data_slot_s(self) -> float:
        phy = self.config.phy
        return burst_samples(self.config.packet_bytes, phy.mcs[0]) / phy.sample_rate

    def warnings(self) -> list[str]:
        return list(dcf.warnings(self.config))

    def saturated_queue(self, flow: int) -> int:
        return dcf.short_queues(self.config).get(flow, self.config.mac.buffer)


_SETUPS: dict[str, type[Setup]] = {
    PAPER.name: _PapersFrame,
    FILLED.name: _FilledFrame,
    DCF.name: _Dcf,
}


def setup_of(config: Config) -> Setup:
    return _SETUPS[config.method.name](config)
