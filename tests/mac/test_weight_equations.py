"""The built-in weights against the table in docs/policies.md."""

import math
from types import SimpleNamespace

import pytest
from pytest import approx

from mac import WEIGHTS, StationView
from mac.scheduling import weights

ME = StationView(
    delay_s=0.3, deadline_s=0.4, priority=1.5, age_s=1, rate=5, mean_rate=2, throughput=0.25
)._replace(network_mean=2.25)
URGENCY, OPPORTUNITY = 0.3 / 0.4, 1.5 * 5 / 2


@pytest.mark.parametrize(
    ("name", "weight"),
    [
        ("proportional-fair", 1.5 * 5 / 0.251),
        ("m-lwdf", math.log(100) * URGENCY * OPPORTUNITY),
        ("exp-rule", math.exp((6 * URGENCY - 2.25) / (1 + 1.5)) * OPPORTUNITY),
        ("log-rule", math.log(1.1 + 5 * URGENCY) * OPPORTUNITY),
        ("age", 1.5 * (1 - 0.3)),
    ],
)
def test_a_weight_follows_its_equation(name, weight):
    assert WEIGHTS[name].weight(ME) == approx(weight)


@pytest.mark.parametrize(("alpha", "weight"), [(0, 7.5), (2, 7.5 / 0.251 / 0.251)])
def test_alpha_fair_divides_by_a_power_of_the_throughput(alpha, weight):
    me = ME._replace(p=SimpleNamespace(alpha=alpha))
    assert WEIGHTS["alpha-fair"].weight(me) == approx(weight)


def test_the_default_weight_is_queue_times_rate():
    assert WEIGHTS["queue-rate"].weight(7, 2.5, 0.0, None) == 17.5


def test_a_flow_without_a_deadline_has_ten_seconds():
    assert WEIGHTS["exp-rule"].average(ME._replace(deadline_s=math.inf)) == approx(6 * 0.3 / 10)


@pytest.mark.parametrize(("change", "power"), [({"delay_s": 99}, 60), ({"network_mean": 1e6}, -60)])
def test_the_exp_rule_neither_overflows_nor_vanishes(change, power):
    assert math.log(weights.exp_rule(ME._replace(**change)) / OPPORTUNITY) == approx(power)


def test_a_link_that_never_had_a_rate_weighs_nothing():
    assert weights.m_lwdf(ME._replace(rate=0, mean_rate=0)) == 0


def test_running_means_forget_after_100_frames_and_16_requests():
    assert weights.averaged(2, 10, count=4) == 2 + 8 / 4
    assert weights.averaged(2, 10, count=500) == approx(2 + 8 / 100)
    assert weights.network_averaged(2, 10) == 2 + 8 / 16
