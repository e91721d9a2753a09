"""One frame of the timeline, in words."""

from collections.abc import Sequence

from dmw.report.text import count, number
from mac.radio import ACCESS_POINT
from mac.scheduling.policy import COLLISION, IDLE, NOBODY
from sim_backend.ledger.timeline import Frame, Round

MAX_ROUNDS_TOLD = 6
MAX_NAMED = 4


def tell_rounds(frame: Frame, threshold: bool) -> list[tuple[int, str]]:
    """Number and text of each round. Of many, the first and the last few."""
    told = [
        (index + 1, _sentence(_heard(this), this, after, threshold))
        for index, (this, after) in enumerate(_with_next(frame["rounds"]))
    ]
    if len(told) > MAX_ROUNDS_TOLD:
        told[2:-3] = [(3, f"And so on, for {count(len(told) - 5, 'round')}.")]
    return told


def tell_filled_rounds(frame: Frame, threshold: bool) -> list[str]:
    """Here `heard` is the air alone. The access point's own request shows only by its effect."""
    told = []
    for this, after in _with_next(frame["rounds"]):
        words, heard = _heard(this), this["heard"]
        if threshold and after and heard[0] > 0 and after["level"] > this["level"]:
            words = f"station {heard[0]} is decoded, but the access point asks too. Collision"
        elif not after and heard == [IDLE] and frame["winner"] == ACCESS_POINT:
            words = "only the access point asks, for a downlink"
        told.append(_sentence(words, this, after, threshold))
    return told


def tell_outcome(frame: Frame) -> str:
    winner = frame["winner"]
    if winner == NOBODY:
        reason = "." if any(frame["weights"]) else ": no station has any weight."
        return f"Nobody gets the data slot{reason}"
    if winner == ACCESS_POINT:
        return "The access point takes the data slot for its downlink."
    sent = count(frame["delivered"], "packet")
    return f"Station {winner} gets the data slot and delivers {sent}. {_rank(frame)}."


def tell_filled_outcome(frame: Frame) -> str:
    winner = frame["winner"]
    if winner == NOBODY:
        return "There is no new winner." if frame["rounds"] else "The polls and weights decide."
    who = "A downlink" if winner == ACCESS_POINT else f"Station {winner}"
    if not frame["rounds"]:
        return f"{who} has the first claim on what this control burst grants."
    words = f"{who} wins the first claim on what the next control burst grants."
    if winner == ACCESS_POINT:
        return words
    rank = _rank(frame)
    return f"{words} Among the stations as the frame began, {rank[0].lower()}{rank[1:]}."


def _rank(frame: Frame) -> str:
    weights = frame["weights"]
    weight, heaviest = weights[frame["winner"] - 1], max(weights)
    if not heaviest:
        return "No station had any weight"
    if weight < heaviest:
        return f"Its weight was {weight:,}; station {weights.index(heaviest) + 1} had {heaviest:,}"
    return f"Its weight of {weight:,} was the {'joint ' * (weights.count(weight) > 1)}largest"


def _with_next(rounds: list[Round]) -> list[tuple[Round, Round | None]]:
    return list(zip(rounds, [*rounds[1:], None], strict=False))


def _sentence(words: str, this: Round, after: Round | None, threshold: bool) -> str:
    if threshold:
        words = f"Threshold {number(this['level'])}: {words}{_move(this, after)}"
    elif this["level"]:
        words = f"Level {number(this['level'])}: {words}"
    return f"{words[0].upper()}{words[1:]}."


def _heard(this: Round) -> str:
    return _one_slot(this) if len(this["heard"]) == 1 else _many_slots(this)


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
