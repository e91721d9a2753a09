"""The rules of dmw-split and dmw-ladder, against weights and faults chosen by the test."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mac.scheduling.policies import dmw_ladder, dmw_split
from mac.scheduling.policy import NOBODY
from tests.mac.rules import Network, whole

SPLIT, LADDER = dmw_split.policy, dmw_ladder.policy
both = pytest.mark.parametrize("policy", [SPLIT, LADDER], ids=lambda policy: policy.name)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.integers(1, 50_000), min_size=1, max_size=8), max_size=12))
def test_the_split_finds_the_heaviest_whatever_came_before(frames):
    got, _ = Network(SPLIT, max_weight=50_000).run(frames)
    assert (got == 1).all()


@both
@pytest.mark.parametrize("weight", [0, -3, 1e-40, 1e15, np.inf])
def test_odd_weights_still_win(policy, weight):
    network = Network(policy)
    assert all(network.frame([weight] * count)[0] >= 0 for count in (3, 1, 1, 3))
    assert network.frame([2, 2, 2])[0] >= 0


@both
def test_a_request_that_never_decodes_ends_the_frame_and_not_the_network(policy):
    network = Network(policy)
    network.run(whole(200))
    for _ in range(5):
        winner, rounds = network.frame([20], garbled={0})
        assert winner == NOBODY
        assert rounds < 45
    got, _ = network.run(whole(50))
    assert got.all()


@both
def test_a_station_that_never_decodes_does_not_hold_up_heavier_ones(policy):
    network = Network(policy)
    assert {network.frame([200, 205, 3], garbled={0})[0] for _ in range(100)} <= {1, 2}
