"""Who gets the filled frame's spare time, and who is polled: a policy's rule `share`.

The winner has had what it needs before this rule runs. Lengths of air time are in OFDM symbols.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

POLLED_SHARE = 0.1  # of a period's air, at most, beside contention
IN_TURN_SHARE = 0.02  # of the air of full periods, at most, for the poll in turn
ANSWER_PERIODS = 2  # from a poll until its answer is known
ABOUT_EQUAL = 0.95  # of the heavier weight
WORTH_A_POLL = 0.5  # of the weight being served: the least usual weight for which it gives way
FAR_HEAVIER = 2.0  # times the weight being served: such a station is always worth a poll
BACK_OFF = 8  # a station that has been idle for so many periods is polled one period less often


class LinkView(NamedTuple):
    """All that the access point has been told about one link.

    Attributes:
        station: The sender, or in the downlink the recipient.
        downlink: Whether it is that.
        need: The symbols that it wants, beyond the grants that it has had.
        weight: What its sender last reported. The access point weighs the downlinks itself.
        trend: By how much that weight rose in a period, between its last two reports. A
            downlink's is 0, because its weight is always fresh.
        unasked: Periods since it had any slot in which to report, or a request of it was decoded.
        unserved: Periods since it had spare time.
        idle: Periods since it was last known to have a packet.
        usual_weight: The largest weight that its station has reported lately.
        steady: Whether its packets have been small and evenly spaced, as a sensor's are.
        due: Whether such a packet has probably arrived, and has had no slot. A poll carries it.
    """

    station: int
    downlink: bool
    need: int
    weight: float
    trend: float
    unasked: int
    unserved: int
    idle: int
    usual_weight: float = 0.0
    steady: bool = False
    due: bool = False


class Air(ABC):
    """What is left of one period's air, for the rule `share(air, p)` to hand out.

    Attributes:
        waiting: The links that are known to need air, without the winner. Each is a `LinkView`.
        uplinks: The uplinks that have no slot yet, for polling. The longest unasked is first.
        winner: The latest winner, if it had a need in this period.
        polls: `mac.polls`, or None where the rule is to choose.
        period: The number of this period.
        total: The symbols that the period has for data.
        poll_symbols: What one poll takes.
        packet_symbols: What the largest packet takes at the highest rate.

    Examples:
        This rule serves the shortest need first.

        >>> def share(air, p):
        ...     for link in air.uplinks[:2]:
        ...         air.poll(link)
        ...     for link in sorted(air.waiting, key=lambda link: link.need):
        ...         air.give(link)
        ...     air.offer_the_rest()
        >>> from dmw import POLICIES
        >>> policy = POLICIES["dmw-rs"].replace(name="shortest-first", share=share)
    """

    waiting: Sequence[LinkView]
    uplinks: Sequence[LinkView]
    winner: LinkView | None = None
    polls: int | None
    period: int = 0
    total: int
    poll_symbols: int
    packet_symbols: int

    @property
    @abstractmethod
    def left(self) -> int:
        """The symbols that nobody has been given yet."""

    @property
    @abstractmethod
    def places(self) -> int:
        """How many more links the control burst can list."""

    @abstractmethod
    def poll(self, link: LinkView) -> None:
        """Give a station a short slot in which to report. In a full period it shortens another."""

    @abstractmethod
    def give(self, link: LinkView, symbols: float | None = None) -> None:
        """Give a link its need, or so many symbols more, as far as there is room."""

    @abstractmethod
    def give_equally(self, links: Sequence[LinkView]) -> None:
        """Give equal shares to as many of these as there is room for, from the first on."""

    @abstractmethod
    def offer_the_rest(self) -> None:
        """Give what is left to the stations in turn, in case a packet has just arrived."""

    def __repr__(self) -> str:
        return f"<Air: {self.left} of {self.total} symbols left, waiting: {list(self.waiting)}>"


def by_weight(air: Air, p: Any) -> None:
    """The heaviest link first, each for its need."""
    most = min(polls_in(air, POLLED_SHARE), _useful_polls(air))
    poll_the_unknown(air, _polls_in_turn(air), most)
    serve_the_heaviest(air)


def equally(air: Air, p: Any) -> None:
    """Equal shares, whatever the weights."""
    poll_in_turn(air)
    air.give_equally(sorted(air.waiting, key=lambda link: -link.unserved))
    air.offer_the_rest()


def to_nobody(air: Air, p: Any) -> None:
    """The winner alone sends. Polls only keep the stations' forecasts fresh, for the downlink."""
    poll_in_turn(air)


def serve_the_heaviest(air: Air) -> None:
    """Each for its need.

    The control burst's list may run out before the air does, and a weak link costs no more of it
    than a strong one. Then every other place goes to the link that has waited longest.
    """
    order = _heaviest_first(air)
    if sum(link.need for link in order[: air.places]) <= air.left:
        longest_first = sorted(order, key=lambda link: -link.unserved)
        pairs = zip(order, longest_first, strict=True)
        order = list(dict.fromkeys(link for pair in pairs for link in pair))
    for link in order:
        air.give(link)
    air.offer_the_rest()


def poll_in_turn(air: Air) -> None:
    """Poll the steady flows that are due, and then the stations that were asked longest ago."""
    due = [link for link in air.uplinks if link.due]
    rest, in_turn = [link for link in air.uplinks if not link.due], _polls_in_turn(air)
    count = len(due) + in_turn if air.polls is None else air.polls
    for link in [*_due_first(air, due, rest[:in_turn]), *rest[in_turn:]][:count]:
        air.poll(link)


def _due_first(air: Air, due: Sequence[LinkView], in_turn: Sequence[LinkView]) -> list[LinkView]:
    """Steady flows can use up the polls, so one station that has missed its turn precedes them."""
    if in_turn and in_turn[0].unasked > len(air.uplinks):
        return [in_turn[0], *due, *in_turn[1:]]
    return [*due, *in_turn]


def _polls_in_turn(air: Air) -> int:
    """One in each period, or fewer where short periods are full and polls only renew weights."""
    has_room = sum(link.need for link in air.waiting) < air.left
    if has_room or any(not (link.need or link.steady) for link in air.uplinks):
        return 1
    every = math.ceil(air.poll_symbols / (IN_TURN_SHARE * air.total))
    return int(air.period % every == 0)


def polls_in(air: Air, share: float) -> int:
    """How many polls take that share of a period's air."""
    return math.ceil(share * air.total / air.poll_symbols)


def poll_the_unknown(air: Air, in_turn: int, most: int) -> None:
    """Poll the steady flows whose packets are due, so many stations in turn, and then the overdue.

    `mac.polls`, if it is set, fixes their number instead.
    """
    to_beat = _lightest_served(air)
    served = to_beat if air.left else _being_served(air)

    def overdue(link: LinkView) -> float:
        return _rising(link, to_beat) if link.need else _unheard(link, served)

    steady = [link for link in air.uplinks if link.due and _is_worth_a_poll(link, served)]
    rest = [link for link in air.uplinks if link not in steady] if steady else air.uplinks
    others = [(overdue(link), link) for link in rest[in_turn:]]
    others.sort(key=itemgetter(0), reverse=True)
    ranked = [*_due_first(air, steady, rest[:in_turn]), *(link for _, link in others)]
    count = air.polls
    if count is None:
        due = sum(urgency >= 1 for urgency, _ in others)
        count = len(steady) + min(in_turn + due, most)
    for link in ranked[:count]:
        air.poll(link)


def _is_worth_a_poll(link: LinkView, served: float) -> bool:
    """A poll takes air from the links being `served`, so a much lighter station has to wait."""
    return link.usual_weight >= WORTH_A_POLL * served


def _unheard(link: LinkView, served: float) -> float:
    """From 1 on, a station that had nothing to send is due: soon, but later the longer it idles."""
    if link.steady or not _is_worth_a_poll(link, served):
        return 0.0
    return link.unasked / (ANSWER_PERIODS + link.idle / BACK_OFF)


def _rising(link: LinkView, to_beat: float) -> float:
    """From 1 on, a station that waits is due: its weight has probably risen enough to be served."""
    if link.unasked < ANSWER_PERIODS or link.weight >= to_beat:
        return 0.0
    return (link.weight + link.trend * link.unasked) / to_beat


def _heaviest_first(air: Air) -> list[LinkView]:
    """Links that are about equally heavy take turns, or an error of estimation would starve one."""
    keyed, top = [], math.inf
    for link in sorted(air.waiting, key=lambda link: -link.weight):
        if link.weight < ABOUT_EQUAL * top:
            top = link.weight
        keyed.append((-top, -link.unserved, link))
    return [link for *_, link in sorted(keyed)]


def _useful_polls(air: Air) -> int:
    """Beside contention, a full period gains nothing from finding more links than it can serve."""
    served, weight = _fitting(air), _being_served(air)
    if not weight:
        return len(air.uplinks)
    far_heavier = (link for link in air.uplinks if link.usual_weight > FAR_HEAVIER * weight)
    return max(len(served), 1) + sum(not link.need for link in far_heavier)


def _fitting(air: Air) -> list[LinkView]:
    """The links that will have some of the spare time."""
    left, links = air.left, []
    for link in _heaviest_first(air) if left else ():
        if left <= 0:
            break
        links.append(link)
        left -= link.need
    return links


def _lightest_served(air: Air) -> float:
    """The weight at which the spare time will run out: 0 if it does not, infinite without any."""
    if sum(link.need for link in air.waiting) < air.left:
        return 0.0
    return _fitting(air)[-1].weight if air.left else math.inf


def _being_served(air: Air) -> float:
    """The same, or the winner's weight if that has taken all the air."""
    return air.winner.weight if air.winner and not air.left else _lightest_served(air)


Share = Callable[[Air, Any], None]
SPARE: dict[str, Share] = {"weight": by_weight, "equal": equally, "none": to_nobody}
