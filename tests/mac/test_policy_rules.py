import numpy as np
import pytest

from mac import AGAIN, COLLISION, IDLE, NOBODY, POLICIES, SILENT, Call, Contender


class Rules:
    def __init__(self, name, stations=20, **values):
        self.policy = POLICIES[name]
        self.p = self.policy.bind(stations, 1000, **values)
        self.state = self.policy.new_state(self.p)[0]
        self.begin()

    def begin(self):
        self.policy.begin(self.state, self.p)

    def hear(self, *outcomes):
        for outcome in outcomes:
            result = self.policy.settle(self.state, np.array([outcome]), np.zeros(1), self.p)
        return result

    @property
    def announced(self):
        return self.policy.call(self.state, self.p)[1:]


def test_dmw_rs_starts_as_the_paper_does_and_keeps_alpha_in_bounds():
    rules = Rules("dmw-rs")
    assert rules.announced == (1000, 2)
    assert rules.hear(COLLISION) == AGAIN
    assert rules.announced == (1000, 2)
    rules.hear(*[IDLE] * 505)
    assert rules.announced == (0, 2)


def test_dmw_rs_changes_base_after_more_than_seven_in_a_row():
    rules = Rules("dmw-rs", initial_alpha=100)
    rules.hear(*[COLLISION] * 7, IDLE, *[COLLISION] * 7)
    assert rules.announced == (126, 2)
    rules.hear(COLLISION)
    assert rules.announced == (128, 1.2)
    rules.hear(*[COLLISION] * 5)
    assert rules.announced == (138, 1.1)
    rules.hear(*[IDLE] * 8)
    assert rules.announced == (122, 1.2)


def test_dmw_rs_carries_alpha_but_not_the_base_to_the_next_frame():
    rules = Rules("dmw-rs", initial_alpha=100)
    assert rules.hear(*[COLLISION] * 9, 7) == 7
    rules.begin()
    assert rules.announced == (118, 2)


def test_dmw_rs_ends_a_frame_that_is_surely_empty():
    rules = Rules("dmw-rs", stations=2, initial_alpha=0)
    assert [rules.hear(IDLE) for _ in range(4)] == [AGAIN, AGAIN, AGAIN, NOBODY]


@pytest.mark.parametrize("stations", [1, 2, 10_000])
def test_dmw_rs_takes_any_weight(stations):
    def choose(weight, alpha):
        me = Contender(1, weight, weight, 0.5)
        return POLICIES["dmw-rs"].choose(me, Call(1, alpha, 2.0, stations), None)

    assert choose(5e6, 0) == 0
    assert choose(1, 5e6) == SILENT


def test_tdma_takes_turns():
    rules = Rules("tdma", stations=3)
    assert [rules.hear(IDLE) for _ in range(5)] == [1, 2, 3, 1, 2]


def test_q_csma_is_blind_to_the_channel_and_leaves_the_holder_alone():
    rules = Rules("q-csma")
    assert rules.policy.weight(9, 1, 0, rules.p) == rules.policy.weight(9, 5, 0, rules.p)
    rules.hear(4)
    call = Call(*rules.policy.call(rules.state, rules.p), 20)
    assert rules.policy.choose(Contender(4, 9, 9, 0.89), call, rules.p) == 0
    assert rules.policy.choose(Contender(4, 9, 9, 0.91), call, rules.p) == SILENT
    assert rules.policy.choose(Contender(5, 200, 200, 0.0), call, rules.p) == SILENT
