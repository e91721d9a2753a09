"""DMW-RS: Algorithm 1 of Karaca and Landfeldt (2016), in the log domain.

The threshold tau = c / b**alpha is never formed, because b**w overflows in the paper's own set-up.

The paper's alpha moves by delta a round, which suits small whole weights. For weights of any scale,
stations contend with 20 ln(weight), and alpha takes longer strides while it keeps going one way.
"""

import math

import numpy as np

from mac.scheduling.policy import (
    AGAIN,
    COLLISION,
    HEAVIEST,
    IDLE,
    LIGHTEST,
    NOBODY,
    SILENT,
    Call,
    Contender,
    Parameters,
    Policy,
    State,
    log_weight,
)

# The paper has no frame without a packet. Ours ends once even the lightest station would have
# spoken 199 times in 200.
EMPTY_EVIDENCE = math.log(200)

LOG_SCALE = 20.0  # a step of 2 is then a tenth of the weight
# Beyond all weights of any scale, so that silence at the lowest means an empty network.
LOWEST, HIGHEST = LOG_SCALE * (math.log(LIGHTEST) - 2), LOG_SCALE * math.log(HEAVIEST)
STEADY_ROUNDS = 3  # in one direction, before the strides begin to double


def attempt_rate(weight: float, alpha: float, base: float, stations: int) -> float:
    """tau * b**w = c * b**(w - alpha), with c = ln(1 + 1/(N - 1)). N = 1 takes the c of N = 2."""
    exponent = min((weight - alpha) * math.log(base), 50.0)
    return math.log1p(1 / max(stations - 1, 1)) * math.exp(exponent)


def score(weight: float, draw: float, p: Parameters) -> float:
    """Alpha stops at the largest queue times rate. Other weights above it would always collide."""
    return LOG_SCALE * log_weight(weight) if p.any_scale else min(weight, p.max_weight)


def report(me: Contender, p: Parameters) -> float:
    return me.score if p.any_scale else 0.0


def choose(me: Contender, call: Call, p: Parameters) -> int:
    rate = attempt_rate(me.score, call.level, call.step, call.stations)
    # An exponential back-off ends before tau with probability 1 - exp(-rate), which is below rate.
    return 0 if me.draw < rate and me.draw < -math.expm1(-rate) else SILENT


def start(state: State, p: Parameters) -> None:
    state.alpha = state.usual_alpha = min(p.initial_alpha, score(p.max_weight, 0.0, p))


def begin(state: State, p: Parameters) -> None:
    # Alpha carries over, not tau: resetting b under a fixed tau would rescale alpha.
    state.base_index = len(p.bases) - 1
    state.collisions = 0
    state.idles = 0
    state.evidence = 0


def call(state: State, p: Parameters) -> tuple[int, float, float]:
    return 1, state.alpha, p.bases[int(state.base_index)]


def settle(state: State, heard: np.ndarray, reports: np.ndarray, p: Parameters) -> int:
    if heard[0] == COLLISION:
        state.alpha = min(
            state.alpha + _stride(state, 1, p), HIGHEST if p.any_scale else p.max_weight
        )
        state.collisions += 1
        state.idles = 0
        if state.collisions > p.collision_threshold:
            state.base_index = max(state.base_index - 1, 0)
    elif heard[0] == IDLE:
        if _is_empty(state, p):
            return NOBODY
        state.alpha = max(state.alpha - _stride(state, -1, p), LOWEST if p.any_scale else 0.0)
        state.idles += 1
        state.collisions = 0
        if state.idles > p.idle_threshold:
            state.base_index = min(state.base_index + 1, len(p.bases) - 1)
    else:
        if p.any_scale:  # a lone station wins at any alpha, so its report shows the scale
            state.alpha = state.usual_alpha = max(state.alpha, reports[0] - LOG_SCALE / 2)
            state.stride = state.run = 0
        return heard[0]
    return AGAIN


def _stride(state: State, direction: int, p: Parameters) -> float:
    """Delta. For weights of any scale it doubles on a long run, and halves again after a turn."""
    if not p.any_scale:
        return p.delta
    state.run = state.run + direction if state.run * direction > 0 else direction
    factor = 2.0 if abs(state.run) > STEADY_ROUNDS else 0.5
    state.stride = min(max(state.stride * factor, p.delta), HIGHEST)
    return state.stride


def _is_empty(state: State, p: Parameters) -> bool:
    """After an idle mini-slot."""
    if p.any_scale and state.alpha == LOWEST:
        state.alpha, state.stride, state.run = state.usual_alpha, 0.0, 0.0
        return True
    if not p.any_scale and state.alpha == 0:
        state.evidence += attempt_rate(1.0, 0.0, p.bases[int(state.base_index)], p.stations)
    return state.evidence > EMPTY_EVIDENCE


policy = Policy(
    name="dmw-rs",
    call=call,
    settle=settle,
    choose=choose,
    score=score,
    report=report,
    start=start,
    begin=begin,
    renew_weights=True,
    state=(
        "alpha",
        "base_index",
        "collisions",
        "idles",
        "evidence",
        "stride",
        "run",
        "usual_alpha",
    ),
    parameters={
        "delta": 2.0,
        "bases": [1.1, 1.2, 2.0],
        "collision_threshold": 7,
        "idle_threshold": 7,
        "initial_alpha": math.inf,
    },
)
