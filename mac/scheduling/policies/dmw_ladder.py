"""DMW-Ladder: mini-slots back to back, each for a band of weights, the heaviest first.

This is timer-based selection (Shah, Mehta and Yim), except that every mini-slot is
heard and the heaviest decoded request wins. Bands are equal in ln(weight), so weights may have any
scale. A call's `level` is the weight at the ladder's head, and its `step` the width of a band.

A station of weight w, with a uniform draw u, requests in the mini-slot that holds its place:

    ln(level) = centre + AIM * band
    place = (ln(level) - ln(w)) / band + DITHER * ln(-ln(1 - u))

The access point steers by three numbers. The functions named here give their equations.

    haste   multiplies every gain, so that a ladder that is far off catches up (`_follow`)
    lead    is how far a mini-slot lies above the best decoded weight, in bands (`_lead`)
    doubt   is the evidence that collisions hide a heavier station (`_worth_a_round`)
"""

import math

import numpy as np

from mac.scheduling.policy import (
    AGAIN,
    COLLISION,
    HEAVIEST,
    IDLE,
    NOBODY,
    Call,
    Contender,
    Parameters,
    Policy,
    State,
    best_report,
    log_weight,
)

SLOTS = 16

# Places are in mini-slots from the head. Being relative to the band, they suit every scenario.
DITHER = 1.9  # scale of the Gumbel noise, whose tail singles out a few among any number of ties
AIM, AIM_SPREAD = 5.6, 3.4  # where the first request should fall, and its mean distance from there
CENTRE_GAIN, BAND_GAIN = 0.04, 0.005
MOST_HASTE, HASTE_DECAY, DRIFT_FRAMES = 6.0, 0.97, 12
NARROWEST_BAND, WIDEST_BAND = 0.02, 1.0

ROUNDS_BUDGET = 1.09  # a frame, on average
LEAST_DOUBT, DOUBT_PER_COLLISION, DOUBT_GAIN = 4.0, 0.6, 0.1
NEGLIGIBLE = 0.1  # in ln(weight): a heavier station by less than this is not worth a round
MOST_ROUNDS = 10


def choose(me: Contender, call: Call, p: Parameters) -> int:
    """The last mini-slot takes all that are too light, so silence means an empty network."""
    place = (math.log(call.level) - log_weight(me.weight)) / call.step
    place += DITHER * math.log(1e-300 - math.log1p(-me.draw))
    return int(min(max(place, 0.0), call.slots - 1))


def report(me: Contender, p: Parameters) -> float:
    return min(me.weight, HEAVIEST)


def start(state: State, p: Parameters) -> None:
    state.usual_centre, state.usual_band, state.tolerated_doubt = 2.0, 0.04, LEAST_DOUBT
    state.haste = MOST_HASTE


def begin(state: State, p: Parameters) -> None:
    state.centre, state.band = state.usual_centre, state.usual_band
    state.rounds, state.best = 0, NOBODY


def call(state: State, p: Parameters) -> tuple[int, float, float]:
    return SLOTS, math.exp(state.centre + AIM * state.band), state.band


def settle(state: State, heard: np.ndarray, reports: np.ndarray, p: Parameters) -> int:
    busy, collided = np.flatnonzero(heard != IDLE), np.flatnonzero(heard == COLLISION)
    if not len(busy):
        return int(state.best)
    state.rounds += 1
    if state.rounds == 1 and len(collided) < len(heard):  # or it is probably interference
        _follow(state, busy[0])
    slot = best_report(heard, reports)
    if slot >= 0 and (state.best == NOBODY or log_weight(reports[slot]) > state.best_log):
        state.best, state.best_log = heard[slot], log_weight(reports[slot])
    if len(collided) and state.rounds < MOST_ROUNDS and _worth_a_round(state, collided):
        _aim_at(state, collided[0])
        return AGAIN
    if state.best != NOBODY:
        _learn(state, busy[0], p)
    return int(state.best)


def _follow(state: State, first_busy: int) -> None:
    """Move and stretch the ladder a little, to keep the first request around `AIM`.

        miss = first_busy + 1/2 - AIM
        drift <- drift + (miss - drift) / DRIFT_FRAMES
        haste <- MOST_HASTE if |drift| > AIM_SPREAD, else max(HASTE_DECAY * haste, 1)
        centre <- centre - haste * CENTRE_GAIN * miss * band
        band <- band * exp(haste * BAND_GAIN * (|miss| - AIM_SPREAD))

    Haste is also MOST_HASTE at the start and after a jump. It falls to 1 in about 60 frames.
    """
    miss = first_busy + 0.5 - AIM
    state.drift += (miss - state.drift) / DRIFT_FRAMES
    state.haste = max(state.haste * HASTE_DECAY, 1.0)
    if abs(state.drift) > AIM_SPREAD:
        state.haste = MOST_HASTE
    down = state.haste * CENTRE_GAIN * miss * state.usual_band
    state.usual_centre = _moved(state.usual_centre, down)
    band = state.usual_band * math.exp(state.haste * BAND_GAIN * (abs(miss) - AIM_SPREAD))
    state.usual_band = min(max(band, NARROWEST_BAND), WIDEST_BAND)


def _worth_a_round(state: State, collided: np.ndarray) -> bool:
    """Whether the collisions probably hide a station much heavier than the best one decoded.

        doubt = lead(first collision) + DOUBT_PER_COLLISION * number of collisions

    They do if doubt > tolerated_doubt and lead * band > NEGLIGIBLE. After the first round, only a
    collision at the head counts. With nobody decoded, any collision does.
    """
    if state.best == NOBODY:
        return True
    if state.rounds > 1 and collided[0] > 0:
        return False
    lead = _lead(state, collided[0])
    doubt = lead + DOUBT_PER_COLLISION * len(collided)
    return lead * state.band > NEGLIGIBLE and doubt > state.tolerated_doubt


def _lead(state: State, slot: int) -> float:
    """How many bands heavier than the best decoded station a mini-slot stands for.

        lead(slot) = (ln(level) - ln(best weight)) / band - (slot + 1/2)

    That is the best station's place without its noise, less the middle of the mini-slot.
    """
    return AIM + (state.centre - state.best_log) / state.band - (slot + 0.5)


def _aim_at(state: State, collision: int) -> None:
    """Put those who collided in the middle of the next ladder, where they draw anew."""
    places = collision + 0.5 - SLOTS / 2
    if collision == 0 or collision == SLOTS - 1:  # they may be far beyond that end
        state.band = min(2 * state.band, 4 * WIDEST_BAND)
    state.centre = _moved(state.centre, places * state.band)


def _learn(state: State, first_busy: int, p: Parameters) -> None:
    """Keep to the budget of rounds, and jump if the winner was far off the ladder.

        tolerated_doubt <- tolerated_doubt + haste * DOUBT_GAIN * (min(rounds, 3) - ROUNDS_BUDGET)

    It stays between LEAST_DOUBT and SLOTS. A jump sets

        centre <- ln(best weight) + lead(first_busy) * band, with the lead between 0 and SLOTS
    """
    overspent = min(state.rounds, 3) - ROUNDS_BUDGET
    doubt = state.tolerated_doubt + state.haste * DOUBT_GAIN * overspent
    state.tolerated_doubt = min(max(doubt, LEAST_DOUBT), SLOTS)
    lowest = state.best_log - SLOTS * state.usual_band
    highest = state.best_log + (SLOTS + DITHER * math.log(p.stations)) * state.usual_band
    if not lowest < state.usual_centre < highest:
        lead = min(max(_lead(state, first_busy), 0.0), SLOTS)
        state.usual_centre, state.haste = state.best_log + lead * state.usual_band, MOST_HASTE


def _moved(centre: float, down: float) -> float:
    return log_weight(math.exp(centre - down))


policy = Policy(
    name="dmw-ladder",
    call=call,
    settle=settle,
    choose=choose,
    report=report,
    start=start,
    begin=begin,
    state=(
        *("usual_centre", "usual_band", "drift", "haste", "tolerated_doubt"),  # between frames
        *("centre", "band", "rounds", "best", "best_log"),
    ),
    overlap=True,
    renew_weights=True,
)
