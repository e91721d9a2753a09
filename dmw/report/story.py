"""One frame of the timeline, in words."""

from collections.abc import Sequence

from dmw.report.text import count, number
from mac.policy import COLLISION, IDLE, NOBODY
from mac.radio import ACCESS_POINT
from sim_backend.timeline import Frame, Round

MAX_ROUNDS_TOLD = 6
MAX_NAMED = 4


def tell_rounds(frame: Frame, threshold: bool) -> list[tuple[int, str]]:
    """Number and text of each round. Of many, the first and the last few."""
    rounds = frame["rounds"]
    told = []
    for index, (this, after) in enumerate(zip(rounds, [*rounds[1:], None], strict=False)):
        words = _one_slot(this) if len(this["heard"]) == 1 else _many_slots(this)
        if threshold:
            words = f"Threshold {number(this['level'])}: {words}{_move(this, after)}"
        elif this["level"]:
            words = f"Level {number(this['level'])}: {words}"
        told.append((index + 1, f"{words[0].upper()}{words[1:]}."))
    if len(told) > MAX_ROUNDS_TOLD:
        told[2:-3] = [(3, f"And so on, for {count(len(told) - 5, 'round')}.")]
    return told


def tell_outcome(frame: Frame) -> str:
    winner, weights = frame["winner"], frame["weights"]
    heaviest = max(weights)
    if winner == NOBODY:
        return "Nobody gets the data slot" + ("." if heaviest else ": no station has any weight.")
    if winner == ACCESS_POINT:
        return "The access point takes the data slot for its downlink."
    weight = weights[winner - 1]
    if not heaviest:
        rank = "No station had any weight"
    elif weight < heaviest:
        rank = f"Its weight was {weight:,}; station {weights.index(heaviest) + 1} had {heaviest:,}"
    else:
        rank = f"Its weight of {weight:,} was the {'joint ' * (weights.count(weight) > 1)}largest"
    sent = count(frame["delivered"], "packet")
    return f"Station {winner} gets the data slot and delivers {sent}. {rank}."


def _one_slot(this: Round) -> str:
    asked, heard = [station for station, _ in this["requests"]], this["heard"][0]
    if heard == ACCESS_POINT:
        return "the access point asks for its own downlink"
    if not asked:
        return "nobody asks. " + ("Idle" if heard == IDLE else "Noise is taken for a request")
    who = _names(asked)
    if heard == IDLE:
        return f"{who}, too weakly to be noticed. Taken as idle"
    if heard == COLLISION:
        return f"{who} at once. Collision" if asked[1:] else f"{who}, garbled. Taken as a collision"
    return (
        f"{who} at once, but {heard} is decoded (capture)" if asked[1:] else f"only {who}. Success"
    )


def _many_slots(this: Round) -> str:
    heard = this["heard"]
    idle, collided = heard.count(IDLE), heard.count(COLLISION)
    return (
        f"{count(len(this['requests']), 'request')} in {count(len(heard), 'mini-slot')}: "
        f"{idle:,} idle, {count(collided, 'collision')}, {len(heard) - idle - collided:,} decoded"
    )


def _names(stations: Sequence[int]) -> str:
    if len(stations) == 1:
        return f"station {stations[0]} asks"
    if len(stations) > MAX_NAMED:
        return f"{len(stations):,} stations ask"
    *first, last = sorted(stations)
    return f"stations {', '.join(map(str, first))} and {last} ask"


def _move(this: Round, after: Round | None) -> str:
    if after is None or after["level"] == this["level"]:
        return ""
    return f", so the threshold {'rises' if after['level'] > this['level'] else 'falls'}"
