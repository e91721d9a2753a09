"""What a `Policy` accepts, and what it says of a mistake in a user's rule."""

import copy
import functools
import math
import pickle

import numpy as np
import pytest

from mac import COLLISION, IDLE, POLICIES, Call, Contender
from mac.scheduling import policy, spare
from mac.scheduling.checks import checked, users_rules
from mac.scheduling.policy import PolicyError

RS = POLICIES["dmw-rs"]
P = RS.bind(4, 1000)


def complaint(rule, *arguments):
    with pytest.raises(PolicyError) as raised:
        rule(*arguments)
    return str(raised.value)


def test_parameters_become_floats_and_new_ones_add_to_the_old():
    p = RS.replace(parameters={"mine": 3}).bind(4, 1000, bases=[2, 3])
    assert (p.stations, p.max_weight, p.any_scale) == (4, 1000, False)
    assert repr((p.mine, p.delta, p.bases)) == "(3.0, 2.0, (2.0, 3.0))"


def test_a_weight_takes_a_view_only_if_it_cannot_take_four_arguments():
    assert RS.replace(weight=lambda me: 1).bind(4, 1000).any_scale
    assert not RS.replace(weight=lambda *any_number: 1).weighs_view


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"choose": lambda me: 0}, "`choose` must take 3 arguments (me, call, p)"),
        ({"report": None}, "`report` must take 2 arguments (me, p)"),
        ({"share": lambda air: None}, "`share` must take 2 arguments (air, p)"),
        ({"average": lambda: 0}, "`average` must take 1 arguments (me)"),
        (
            {"weight": lambda a, b: 0},
            "`weight` must take 4 arguments (queue, rate, memory, p), or 1 (me)",
        ),
    ],
)
def test_a_rule_with_the_wrong_arguments_is_refused(change, message):
    assert complaint(lambda: RS.replace(**change)) == message


def test_default_rules_change_nothing():
    tdma = POLICIES["tdma"]
    assert (tdma.score(7, 0.5, P), tdma.remember(3, 9, P)) == (7, 3)
    assert tdma.report(Contender(1, 7, 7, 0.5), P) == 0


def test_the_best_report_is_the_first_highest_of_those_decoded():
    assert policy.best_report([COLLISION, 5, 0, 7, 8], [9, -3, -1, -1, -2]) == 2
    assert policy.best_report([IDLE, COLLISION], [1, 2]) == -1


def test_numbers_are_kept_within_what_the_air_carries():
    singles = [policy.as_single(value) for value in (2**24 + 1, 1e99, -1e99)]
    assert singles == [2**24, float(np.float32(3e38)), float(np.float32(-3e38))]
    assert [policy.log_weight(w) for w in (0, 1, math.inf)] == [math.log(1e-30), 0, math.log(1e30)]
    assert [policy.slot_limit(stations) for stations in (3, 100)] == [64, 100]


@pytest.mark.parametrize("value", [None, math.nan, math.inf])
def test_what_is_no_whole_number_names_its_rule(value):
    assert complaint(policy.whole, "choose", value).startswith(f"`choose` returned {value}")


def test_only_a_users_rules_are_checked():
    assert checked(RS) is RS
    assert list(users_rules(RS.replace(report=lambda me, p: 0))) == ["report"]


@pytest.mark.parametrize(
    ("name", "value"),
    [("score", math.inf), ("choose", np.True_), ("call", [1, 2.0, 3]), ("begin", None)],
)
def test_a_sound_result_passes(name, value):
    rule = getattr(checked(RS.replace(**{name: lambda *_: value})), name)
    assert rule(*policy.ARGUMENTS[name]) is value


@pytest.mark.parametrize(
    ("name", "value", "wanted"),
    [
        ("score", None, "a number; is a `return` missing?"),
        ("score", math.nan, "a number"),
        ("choose", math.inf, "a finite number"),
        ("choose", "1", "a finite number"),
        ("call", (1, 2), "three finite numbers: (slots, level, step)"),
        ("call", 1, "three finite numbers: (slots, level, step)"),
        ("call", (1, math.nan, 0), "three finite numbers: (slots, level, step)"),
    ],
)
def test_an_unsound_result_says_what_was_wanted(name, value, wanted):
    rule = getattr(checked(RS.replace(**{name: lambda *_: value})), name)
    message = complaint(rule, *policy.ARGUMENTS[name])
    assert f"`{name}` returned {value!r}, but should give {wanted}\n" in message


def test_an_error_names_its_line_in_the_users_file_and_the_inputs():
    def choose(me, call, p):
        slots = call.slots
        return policy.log_weight(None) + slots

    rule = checked(RS.replace(choose=choose)).choose
    first, second = complaint(rule, Contender(1, 1 / 3, 2.0, 0.5), Call(1, 0, 0, 4), P).split("\n")
    assert first.startswith(f"{__file__}, line {choose.__code__.co_firstlineno + 2}: TypeError: ")
    assert first.endswith(", in `choose`")
    assert second == (
        "  Its inputs: me=(id=1, weight=0.333333, score=2, draw=0.5), "
        "call=(slots=1, level=0, step=0, stations=4)"
    )


def test_a_wrong_result_names_the_rules_first_line_and_shows_state_and_arrays():
    def settle(state, heard, reports, p):
        pass

    tdma = checked(POLICIES["tdma"].replace(settle=settle))
    message = complaint(tdma.settle, tdma.new_state(P)[0], np.array([3, -1]), np.zeros(1), P)
    assert message.startswith(f"{__file__}, line {settle.__code__.co_firstlineno}: ")
    assert message.endswith("state=(turn=0), heard=array([3, -1]), reports=array([0.0])")


def test_a_policy_that_was_pickled_without_a_share_gets_the_default():
    old = copy.copy(POLICIES["tdma"])
    del vars(old)["share"]
    assert pickle.loads(pickle.dumps(old)).share is spare.by_weight
    assert pickle.loads(pickle.dumps(POLICIES["tdma"])).share is spare.equally


def test_a_policy_knows_whether_a_weight_has_a_say():
    deaf = {name for name, policy in POLICIES.items() if not policy.follows_weight}
    assert deaf == {"tdma", "aloha", "q-csma"}
    tdma, by_weight = POLICIES["tdma"], POLICIES["dmw-rs"].share
    assert not tdma.replace(name="mine").follows_weight
    assert tdma.replace(share=by_weight).follows_weight
    assert tdma.replace(choose=POLICIES["dmw-rs"].choose).follows_weight
    assert not POLICIES["q-csma"].replace(share=by_weight).follows_weight


@pytest.mark.parametrize(("weight", "slot"), [(-1.0, -1), (-math.inf, -1), (math.inf, 4)])
def test_q_csma_takes_any_weight(weight, slot):
    me, free = Contender(1, weight, weight, 0.5), Call(8, -1.0, 0.0, 4)
    assert POLICIES["q-csma"].choose(me, free, P) == slot


def test_a_partial_rule_is_found_at_its_function():
    def score(factor, weight, draw, p):
        pass

    rule = checked(RS.replace(score=functools.partial(score, 2))).score
    assert complaint(rule, 1, 0.5, P).startswith(
        f"{__file__}, line {score.__code__.co_firstlineno}:"
    )
