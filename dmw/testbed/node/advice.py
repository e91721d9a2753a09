"""Finds the shortest turnaround that a node holds on this host, by rehearsing it."""

import math
from collections.abc import Callable
from typing import NamedTuple

from dmw.config import build
from dmw.config.device_settings import tx_delay_samples
from dmw.config.load import load_config
from dmw.config.methods import setup_of
from dmw.config.problems import KeyProblem
from dmw.config.schema import MAX_FRAMES, Config
from dmw.errors import InputError
from dmw.testbed.devices import probe
from dmw.testbed.devices.flowgraph import Flowgraph
from dmw.testbed.node.rehearsal import Trial, rehearse, write_script
from mac.radio import ACCESS_POINT

STEP_S = 0.0005
# In steps. The search climbs these, and then halves the last rise.
RUNGS = (2, 4, 6, 8, 12, 16, 24, 32, 48, 64, 100, 200)
SHORTEST_FILLED_S = 0.002
ANSWERS = 400
LATE_SHARE = 0.01
DEAF_MARGIN = 1.5
_STRONG_DB = 30.0  # enough for the highest rate, which brings the most bytes


class Advice(NamedTuple):
    turnaround_s: float | None  # None if none held
    late_share: float | None  # to be expected with that turnaround
    tx_delay_samples: int | None  # None if the device does not hear itself
    configured: Trial | None  # of the config's own turnaround, if that is shorter
    has_margin: bool = False  # the turnaround was lengthened, because nothing was decoded


def measure(radio: Flowgraph, config: Config, node: int, show: Callable[[Trial], None]) -> Advice:
    """`show` is given each trial as it ends."""
    echo, tx_delay = probe.echo(radio, config, node), None
    if echo:
        device = config.radio.device(node)
        tx_delay = tx_delay_samples(device, config.phy.sample_rate) + echo.delay_samples
    busy = at_its_busiest(config, node)

    def attempt(turnaround_s: float, most_late: int) -> Trial | None:
        if (tried := with_turnaround(busy, node, turnaround_s)) is None:
            return None
        script = write_script(tried, node, ANSWERS)
        trial = rehearse(radio, tried, node, script, echo.delay_samples if echo else 0, most_late)
        show(trial)
        return trial

    held = shortest_held(lambda turnaround_s: attempt(turnaround_s, int(LATE_SHARE * ANSWERS)))
    if held is None:
        return Advice(None, None, tx_delay, None)
    advised_s = held.turnaround_s
    if not (echo and can_rehearse(config, echo.snr_db)):
        advised_s = with_deaf_margin(advised_s)
    configured = None
    if config.timing.turnaround < held.turnaround_s:
        configured = attempt(config.timing.turnaround, ANSWERS)
    return Advice(advised_s, held.late_share, tx_delay, configured, advised_s > held.turnaround_s)


def can_rehearse(config: Config, own_snr_db: float) -> bool:
    """Whether a device hears itself well enough to decode the data bursts of a rehearsal."""
    return own_snr_db >= build.settings(config).rates[-1].threshold_db


def with_deaf_margin(turnaround_s: float) -> float:
    """Lengthen a turnaround that was held with nothing to decode."""
    return in_seconds(math.ceil(round(DEAF_MARGIN * turnaround_s / STEP_S, 6)))


def shortest_held(attempt: Callable[[float], Trial | None], least_s: float = 0.0) -> Trial | None:
    """The trial of the shortest turnaround with at most 1% late, in steps of 0.5 ms.

    `attempt` gives None for a turnaround in which the frame has no room.
    """

    def holds(steps: int) -> Trial | None:
        trial = attempt(in_seconds(steps))
        return trial if trial and trial.answers and trial.late_share <= LATE_SHARE else None

    first = max(math.floor(round(least_s / STEP_S, 6)), RUNGS[0])
    failed = first - 1
    for held in (first, *(rung for rung in RUNGS if rung > first)):
        if best := holds(held):
            break
        failed = held
    else:
        return None
    while held - failed > 1:
        middle = (failed + held) // 2
        if trial := holds(middle):
            best, held = trial, middle
        else:
            failed = middle
    return best


def timing_keys(config: Config, turnaround_s: float) -> dict[str, float]:
    """The keys under `timing` that give the config this turnaround, without stretching it."""
    changed = load_config(config, {"timing.turnaround": turnaround_s})
    used_s = setup_of(changed).turnaround_s() or turnaround_s
    if config.mac.fill and config.samples(used_s) > config.samples(turnaround_s):
        return {"turnaround": turnaround_s, "min_gap": turnaround_s}
    return {"turnaround": turnaround_s}


def in_seconds(steps: int) -> float:
    return round(steps * STEP_S, 6)


def at_its_busiest(config: Config, node: int) -> Config:
    """The config with strong links, and full queues both ways on all the node's links."""
    stations = None if node == ACCESS_POINT else [node]
    flow = {"name": "full", "kind": "saturated", "direction": "both", "stations": stations}
    keys = {
        "frames": MAX_FRAMES,
        "duration": None,
        "flows": [flow | {"packet_bytes": config.packet_bytes}],
        "channel.fading": "none",
        "channel.snr_db": _STRONG_DB,
        "radio.emulate_channel": False,
    }
    unwanted = ("channel", "traffic", "impairments", "interference", "capture")
    plain = config.model_copy(update={key: Config.model_fields[key].default for key in unwanted})
    return load_config(plain, keys)


def with_turnaround(config: Config, node: int, turnaround_s: float) -> Config | None:
    """None if the frame has no room in such a turnaround, or the device needs all of it."""
    device, keys = config.radio.device(node), {"timing.turnaround": turnaround_s}
    if turnaround_s <= device.lead + device.lead_in:
        return None
    if config.mac.fill:
        if turnaround_s < SHORTEST_FILLED_S:
            return None
        keys["timing.min_gap"] = turnaround_s
    try:
        changed = load_config(config, keys)
        build.settings(changed)
    except (InputError, KeyProblem):
        return None
    return changed
