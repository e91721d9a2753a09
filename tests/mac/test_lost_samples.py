"""Samples that a host lost say nothing of the channel, so no rate control learns from them."""

import pytest

from mac.wire import frames
from mac.wire.formats import Grant, Piece, Plan
from tests.mac.helpers import (
    NOISE,
    OVERFLOW,
    ScriptedStation,
    filled,
    filled_settings,
    holding,
    paper,
    sent,
)

DATA = holding(frames.Pieces(1, 1, 1, 40, (Piece(0, 0, True, b"x"),)))


@pytest.mark.parametrize(
    ("first", "second", "receipt"),
    [
        (NOISE, DATA, (0b101, 0, 0)),  # the lowest bit says that it listened to all its slots
        (OVERFLOW, DATA, (0b100, 0, 0)),
        (DATA, OVERFLOW, (0b010, 0, 0)),
        (OVERFLOW, OVERFLOW, ()),
    ],
)
def test_a_receipt_does_not_claim_that_a_lost_window_was_heard(first, second, receipt):
    node, down = ScriptedStation(filled_settings()), Grant(1, True, False, 21)
    node.hear(1, plan=Plan(1, (), (), (down, down._replace(second_gap=True))))
    node.hear(2, plan=Plan(2, (), (), ()), before=[first])
    node.hear(3, plan=Plan(3, (), (), (Grant(1, False, False, 21),)), before=[second])
    assert node.contents[-1].report.receipt == receipt


def lose_windows(bench, node, kind):
    """That node's host loses each window that holds such a burst."""

    def change(hearer, heard):
        holds = any(isinstance(frames.decode(each.payload), kind) for each in heard.receptions)
        return OVERFLOW if hearer == node and holds else heard

    bench.spoil(change)


@pytest.mark.parametrize(("downlink", "kind"), [(True, frames.Ack), (False, frames.Data)])
def test_in_the_papers_frame_the_rate_survives_the_access_points_lost_windows(downlink, kind):
    bench = paper(1, "max-weight")
    bench.offer(1, 100, downlink=downlink)
    bench.run(4)
    before = len(sent(bench, frames.Data))
    lose_windows(bench, 0, kind)
    bench.run(6)
    assert [len(data.packets) for data in sent(bench, frames.Data)[before:]] == [5] * 6


def test_in_the_papers_frame_the_downlinks_rate_survives_a_late_burst():
    bench = paper(1, "max-weight")
    bench.offer(1, 100, downlink=True)
    bench.run(4)
    before = len(sent(bench, frames.Data))
    bench.delay("data", downlink=True)
    bench.run(4)
    assert {len(data.packets) for data in sent(bench, frames.Data)[before:]} == {5}


def test_in_the_filled_frame_the_access_points_lost_windows_pause_no_uplink():
    bench = filled(1, "max-weight", keys={"mac.spare": "none", "mac.polls": 0})
    bench.offer(1, 100)
    lose_windows(bench, 0, frames.Pieces)
    bench.run(3)
    assert all(bench.step_period().grants for _ in range(12))
