"""What a scheduling policy is: a few small rules, shared by the nodes and the compiled model.

A frame is one or more rounds. In each, the access point makes a `Call`, every station with a
packet chooses a mini-slot or stays silent, and the access point settles what it heard.

Rules keep to numbers, tuples, `math` and numpy arrays, so that numba can compile them. `p` holds
the policy's parameters, and also `p.stations`, `p.max_weight` (buffer times highest rate) and
`p.any_scale`, which says that weights need not be whole numbers up to that.
"""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mac.scheduling import names
from mac.scheduling.names import PolicyError as PolicyError
from mac.scheduling.spare import Share, by_weight, equally, to_nobody
from mac.scheduling.weights import StationView
from mac.scheduling.weights import queue_times_rate as queue_times_rate

SILENT = -1  # from `choose`
IDLE, COLLISION = -1, -2  # in `heard`, which otherwise holds the station that was decoded
NOBODY, AGAIN = -1, -2  # from `settle`, which otherwise returns the winner
MIN_SLOT_LIMIT = 64

LIGHTEST, HEAVIEST = 1e-30, 1e30  # weights of any scale lie between these

ARGUMENTS = {
    "call": ("state", "p"),
    "settle": ("state", "heard", "reports", "p"),
    "choose": ("me", "call", "p"),
    "report": ("me", "p"),
    "weight": ("queue", "rate", "memory", "p"),
    "score": ("weight", "draw", "p"),
    "remember": ("memory", "sent", "p"),
    "start": ("state", "p"),
    "begin": ("state", "p"),
    "average": ("me",),
    "share": ("air", "p"),
}

Rule = TypeVar("Rule", bound=Callable[..., Any])
Parameters = Any  # a named tuple
State = Any  # a numpy record with the policy's `state` fields, all floats that start at 0


class Contender(NamedTuple):
    """All that a station knows about itself in a round: the `me` of a policy's rules.

    Attributes:
        id: From 1. The access point contends as 0 when it has downlink packets.
        weight: What the `weight` rule gave for this frame.
        score: What the `score` rule gave for this frame.
        draw: Uniform in [0, 1), and new each round.

    Examples:
        >>> from dmw import POLICIES
        >>> polling = POLICIES["max-weight"]
        >>> me = Contender(id=3, weight=40.0, score=40.0, draw=0.5)
        >>> polling.report(me, polling.bind(stations=4, max_weight=1000))
        40.0
    """

    id: int
    weight: float
    score: float
    draw: float


class Call(NamedTuple):
    """What the access point announced for a round: all that a station knows about the others.

    Attributes:
        slots: How many mini-slots follow.
        level: A number of the policy's own, such as a threshold. It is sent as a 64-bit float.
        step: A second one. It is sent as a 32-bit float, which keeps about seven digits.
        stations: How many stations are active: the paper's N.

    Examples:
        Under ALOHA, a station uses the one mini-slot with probability 1 / N.

        >>> from dmw import POLICIES
        >>> aloha, call = POLICIES["aloha"], Call(slots=1, level=0.0, step=0.0, stations=4)
        >>> p = aloha.bind(stations=4, max_weight=1000)
        >>> [aloha.choose(Contender(1, 5.0, 5.0, draw), call, p) for draw in (0.2, 0.3)]
        [0, -1]
    """

    slots: int
    level: float
    step: float
    stations: int


def plain_score(weight: float, draw: float, p: Parameters) -> float:
    return weight


def report_nothing(me: Contender, p: Parameters) -> float:
    return 0.0


def report_score(me: Contender, p: Parameters) -> float:
    return me.score


def keep_memory(memory: float, sent: int, p: Parameters) -> float:
    return memory


def keep_state(state: State, p: Parameters) -> None:
    return None


def unweighted(rule: Rule) -> Rule:
    """Mark a `choose` that ignores the weight, or a `weight` that no other may replace."""
    vars(rule)["is_unweighted"] = True
    return rule


def is_unweighted(rule: Callable[..., Any]) -> bool:
    return getattr(rule, "is_unweighted", False)


def best_report(heard: np.ndarray, reports: np.ndarray) -> int:
    """The mini-slot whose decoded request reported most, or -1."""
    best = -1
    for slot in range(len(heard)):
        if heard[slot] >= 0 and (best < 0 or reports[slot] > reports[best]):
            best = slot
    return best


def log_weight(weight: float) -> float:
    return math.log(min(max(weight, LIGHTEST), HEAVIEST))


def takes(rule: Callable[..., Any], count: int) -> bool:
    """Whether it can be called with so many arguments."""
    try:
        inspect.signature(rule).bind(*range(count))
    except TypeError:
        return False
    return True


def as_single(value: float) -> float:
    """A number as it goes on the air in a 32-bit float. What is too large saturates."""
    return float(np.float32(max(-3e38, min(3e38, value))))


def whole(rule: str, value: Any) -> int:
    """What a rule returned, which may be a float because state and parameters are."""
    try:
        return int(value)
    except (TypeError, ValueError, OverflowError):
        raise PolicyError(f"`{rule}` returned {value!r}, which is no whole number") from None


def slot_limit(stations: int) -> int:
    """The most mini-slots that one round may have."""
    return max(stations, MIN_SLOT_LIMIT)


@dataclass(frozen=True, eq=False)
class Policy:
    """A scheduler, as a few small functions that run unchanged on every backend.

    Only the first four parameters are required. docs/policies.md describes the rules' arguments.

    Parameters:
        name: What results call it.
        call: `(state, p)` gives the round's `(slots, level, step)`.
        settle: `(state, heard, reports, p)` gives the winner's id, `AGAIN` or `NOBODY`.
        choose: `(me, call, p)` gives a station's mini-slot, from 0, or `SILENT`.
        report: `(me, p)` gives the number that its request carries.
        weight: `(me)`, a `StationView`, or `(queue, rate, memory, p)` gives its weight.
        score: `(weight, draw, p)` gives the weight with any randomness that lasts the frame.
        remember: `(memory, sent, p)` gives its new memory, after each frame.
        start: `(state, p)` sets the access point's state, once.
        begin: `(state, p)` may change that state before each frame.
        state: The names of the floats in that state.
        parameters: Default values by name, which the rules read from `p`.
        overlap: Whether a frame's first round follows right behind the previous data burst.
        free_in_model: Whether the model counts no mini-slots for it, as for an ideal scheduler.
        model_only: The reason why it cannot run on a radio, if there is one.
        renew_weights: Whether, in the filled frame, weights are set again for each round.
        average: `(me)` gives a number whose network-wide mean the weight needs.
        share: `(air, p)` polls, and hands out the filled frame's spare time. `air` is an `Air`.
        filled_only: The reason why it cannot run in the paper's frame, if there is one.

    Examples:
        Longest queue first, found by splitting:

        >>> from dmw import POLICIES
        >>> def length(queue, rate, memory, p):
        ...     return queue
        >>> policy = POLICIES["dmw-split"].replace(name="longest-queue", weight=length)
        >>> policy
        <Policy longest-queue>
        >>> policy.weight(7, 3, 0.0, policy.bind(stations=2, max_weight=1000))
        7
    """

    name: str

    # At the access point, each round.
    call: Callable[[State, Parameters], tuple[int, float, float]]  # slots, level, step
    settle: Callable[[State, np.ndarray, np.ndarray, Parameters], int]  # heard, reports
    # At a station, each round.
    choose: Callable[[Contender, Call, Parameters], int]
    report: Callable[[Contender, Parameters], float] = report_nothing
    # At a station, each frame.
    weight: Callable[..., float] = queue_times_rate
    score: Callable[[float, float, Parameters], float] = plain_score  # weight, uniform draw
    remember: Callable[[float, int, Parameters], float] = keep_memory  # memory, packets sent
    # At the access point: once, and before each frame.
    start: Callable[[State, Parameters], None] = keep_state
    begin: Callable[[State, Parameters], None] = keep_state

    state: tuple[str, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    overlap: bool = False
    free_in_model: bool = False
    model_only: str = ""
    renew_weights: bool = False
    average: Callable[[StationView], float] | None = None
    share: Share = by_weight
    filled_only: str = ""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A policy that an earlier dmw pickled has no `share`."""
        self.__dict__.update({"share": by_weight} | state)

    def __post_init__(self) -> None:
        if isinstance(self.state, str):  # ("size") lacks the comma that would make it a tuple
            object.__setattr__(self, "state", (self.state,))
        problem = names.state_problem([name for name, *_ in self.state_fields()])
        if problem := problem or names.parameter_problem(self.parameters):
            raise PolicyError(problem)
        for rule in ARGUMENTS:
            function, wanted = getattr(self, rule), self.arguments(rule)
            if not (takes(function, len(wanted)) or (rule == "average" and function is None)):
                other = ", or 1 (me)" * (rule == "weight")
                listed = f"{len(wanted)} arguments ({', '.join(wanted)}){other}"
                raise PolicyError(f"`{rule}` must take {listed}")

    @cached_property
    def weighs_view(self) -> bool:
        """Whether its weight takes a `StationView`."""
        return takes(self.weight, 1) and not takes(self.weight, len(ARGUMENTS["weight"]))

    @property
    def sends_weights(self) -> bool:
        """Whether, in the filled frame, requests and reports carry the weight for `share`."""
        return self.share not in (equally, to_nobody)

    @property
    def follows_weight(self) -> bool:
        """Whether another `policy.weight` would change whom it serves."""
        if is_unweighted(self.weight):
            return False
        return self.sends_weights or not is_unweighted(self.choose)

    def arguments(self, rule: str) -> tuple[str, ...]:
        return ("me",) if rule == "weight" and self.weighs_view else ARGUMENTS[rule]

    def __repr__(self) -> str:
        return f"<Policy {self.name}>"

    def replace(self, **changes: Any) -> "Policy":
        """This policy with some rules changed. New `parameters` and `state` add to the old."""
        parameters = {**self.parameters, **changes.pop("parameters", {})}
        new = changes.pop("state", ())
        new = (new,) if isinstance(new, str) else tuple(new)
        state = (*new, *(name for name in self.state if name not in new))
        return replace(self, parameters=parameters, state=state, **changes)

    def bind(self, /, stations: int, max_weight: float, **values: Any) -> Parameters:
        """The `p` that the rules are given: the defaults, overridden by `values`.

        Parameters:
            stations: Becomes `p.stations`.
            max_weight: Becomes `p.max_weight`. In a run it is the buffer times the highest rate.
            values: Parameters by name: numbers, or lists of numbers.
        """
        return bound(stations, max_weight, self.weighs_view, {**self.parameters, **values})

    def state_fields(self) -> list[tuple[Any, ...]]:
        """The name and type of each part of the state, as numpy takes them."""
        return [(name, float) for name in self.state or ("unused",)]

    def new_state(self, p: Parameters) -> np.ndarray:
        """An array whose one element is the access point's state at the start."""
        states = np.zeros(1, np.dtype((names.StateRecord, self.state_fields())))
        self.start(states[0], p)
        return states


def bound(
    stations: int, max_weight: float, any_scale: bool, given: Mapping[str, Any]
) -> Parameters:
    """A `p`, in which every given number is a float."""
    if problem := names.parameter_problem(given):
        raise PolicyError(problem)
    numbers = (
        tuple(map(float, value)) if isinstance(value, list | tuple) else float(value)
        for value in given.values()
    )
    return names.parameter_type(tuple(given))(stations, float(max_weight), any_scale, *numbers)


_unpickled_parameters = names.unpickled_parameters  # where an earlier dmw's pickles look for it
