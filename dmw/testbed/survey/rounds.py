"""The course of a survey: rounds of listening and sounding until the gains settle, then timing."""

from collections.abc import Callable
from typing import Any, NamedTuple

from dmw.config.load import load_config
from dmw.config.schema import Config
from dmw.testbed.node.rehearsal import Trial
from dmw.testbed.node.sounding import Channel, Probe, Sounded
from dmw.testbed.survey import troubles
from dmw.testbed.survey.crew import Crew, assembled
from dmw.testbed.survey.delays import choose_delays
from dmw.testbed.survey.gains import are_settled, choose_gains
from dmw.testbed.survey.links import Sounding, sounding_of
from dmw.testbed.survey.setting import Setting, values
from dmw.testbed.survey.turnaround import choose_turnaround

MOST_ROUNDS = 5


class Survey(NamedTuple):
    soundings: list[Sounding]  # the first has the config's gains, and the last about the new ones
    settings: list[Setting]  # none if no station and the access point hear each other
    warnings: list[str]
    failures: list[str]


def survey(config: Config, say: Callable[[str], None]) -> Survey:
    """Measure a testbed that has passed `check_testbed`. `say` is told of the progress."""

    def show(trial: Trial) -> None:
        say(trial.describe())

    with assembled(config) as crew:
        soundings: list[Sounding] = []
        gains: list[Setting] = []
        for number in range(1, MOST_ROUNDS + 1):
            say(f"Round {number}: listening, and then sending probes")
            soundings.append(last := _sound(crew, values(gains)))
            gains = choose_gains(config, last)
            if are_settled(gains, last):
                break
        warnings = list(troubles.warnings(config, last))
        if not are_settled(gains, last):
            warnings.append(
                f"The gains had not settled after {MOST_ROUNDS} rounds, so the last ones "
                "were not measured. Keep the radios still, and survey again."
            )
        failures = list(troubles.unheard(config, last))
        if not (delays := choose_delays(config, last)):
            return Survey(soundings, [], warnings, failures)
        say("Rehearsing the nodes, to find the turnaround")
        keys = values(gains + delays)
        crew.ask("open", keys=keys)
        timing = choose_turnaround(load_config(config, keys), crew, last, show)
    if not timing:
        failures.append(
            "Bursts were late at every turnaround. Stop other programs, or lower phy.sample_rate."
        )
    return Survey(soundings, gains + delays + timing, warnings, failures)


def _sound(crew: Crew, keys: dict[str, Any]) -> Sounding:
    devices = crew.ask("open", keys=keys)
    channels = [Channel(*each) for each in crew.ask("listen")]
    sounded = [Sounded(*each) for each in crew.ask("sound")]
    heard = [[Probe(*probe) for probe in each.probes] for each in sounded]
    slow = [node for node, each in enumerate(sounded) if each.fell_behind]
    return sounding_of(devices, channels, heard)._replace(slow=slow)
