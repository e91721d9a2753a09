"""Whose frame it is under a policy without mini-slots. A downlink is its station's negative."""

from itertools import cycle

import pytest

from dmw import Bench
from mac import AGAIN, NOBODY, POLICIES
from tests.mac.helpers import filled, paper

TDMA = POLICIES["tdma"]


def turns(bench, frames):
    names = {NOBODY: None}
    return [
        -f.recipient if f.recipient else names.get(f.winner, f.winner) for f in bench.run(frames)
    ]


def naming(*winners):
    """Three stations in the paper's frame, and a policy that names these again and again."""
    winners = cycle(winners)
    policy = TDMA.replace(settle=lambda state, heard, reports, p: next(winners))
    return Bench("paper", {"stations": 3}, policy=policy)


@pytest.mark.parametrize("frame", [paper, filled])
def test_a_stations_turn_is_followed_by_one_for_its_waiting_downlink(frame):
    bench = frame(3, "tdma")
    bench.offer(2, 100)
    assert turns(bench, 3) == [1, 2, 3]
    bench.offer(2, 100, downlink=True)
    assert turns(bench, 8) == [1, 2, -2, 3] * 2


@pytest.mark.parametrize(("frame", "first"), [(paper, [1, 2, -2, 3]), (filled, [1, -2, 3])])
def test_an_uplink_that_is_known_to_be_empty_gives_way_to_its_downlink(frame, first):
    """In the paper's frame that is known only from an acknowledgement."""
    bench = frame(3, "tdma")
    bench.offer(2, 100, downlink=True)
    assert turns(bench, len(first) + 6) == first + [1, -2, 3] * 2


@pytest.mark.parametrize(
    "news",
    [lambda bench: bench.offer(1), lambda bench: bench.lose("acknowledgement", downlink=True)],
)
def test_an_uplink_has_its_turn_again_unless_the_last_acknowledgement_says_it_is_empty(news):
    bench = paper(1, "tdma")
    bench.offer(1, 100, downlink=True)
    assert turns(bench, 3) == [1, -1, -1]
    news(bench)
    assert turns(bench, 3) == [-1, 1, -1]


def test_an_uplink_whose_last_packet_has_just_been_acknowledged_is_empty():
    bench = paper(1, "tdma")
    bench.offer(1)
    bench.offer(1, 100, downlink=True)
    assert turns(bench, 3) == [1, -1, -1]


def test_the_frames_that_a_policy_leaves_empty_go_to_the_downlink_that_has_waited_longest():
    bench = naming(NOBODY)
    assert turns(bench, 1) == [None]
    for station in (1, 3):
        bench.offer(station, 100, downlink=True)
    assert turns(bench, 4) == [-1, -3] * 2


def test_a_downlink_that_is_never_named_waits_for_two_frames_a_station_and_takes_nobodys_turn():
    bench = naming(1, 2)
    bench.offer(3, 100, downlink=True)
    assert turns(bench, 14) == [1, 2, 1, 2, 1, 2, -3] * 2


@pytest.mark.parametrize("frame", ["paper", "filled"])
@pytest.mark.parametrize(("winner", "name"), [(1, 1), (NOBODY, None)])
def test_the_last_word_of_a_contention_is_no_turn(frame, winner, name):
    slots = cycle([1, 0])
    policy = TDMA.replace(
        call=lambda state, p: (next(slots), 0, 0),
        settle=lambda state, heard, reports, p: AGAIN if len(heard) else winner,
    )
    bench = Bench(frame, {"stations": 1}, policy=policy)
    bench.offer(1, 100, downlink=True)
    assert turns(bench, 4) == [name] * 4
