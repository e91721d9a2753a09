import numpy as np
import pytest

from sim_backend.traffic.arrivals import Traffic, TrafficSpec

SPANS = 50_000


def draw(rates, span=1.0, **spec):
    return Traffic(TrafficSpec(rates, seed=1, **spec)).draw(np.full(SPANS, span))


def test_poisson_has_its_mean_as_its_variance():
    counts = draw([100.0, 2000.0], span=1e-3)
    assert counts.mean(axis=0) == pytest.approx([0.1, 2], rel=4 / (0.1 * SPANS) ** 0.5)
    assert counts.var(axis=0) == pytest.approx([0.1, 2], rel=5 / (0.1 * SPANS) ** 0.5)


def test_constant_traffic_is_evenly_spaced():
    counts = draw([0.25, 1.5], kind="constant")
    assert set(np.diff(np.flatnonzero(counts[:, 0]))) == {4}
    assert set(counts[:, 1]) == {1, 2}
    assert counts[:, 1].sum() == 1.5 * SPANS


def test_bursty_traffic_keeps_its_mean_and_has_phases_of_the_given_lengths():
    counts = draw([10.0] * 4, kind="bursty", on=20, off=60)
    phases = 4 * SPANS / 80
    assert counts.mean() == pytest.approx(10, rel=4 * 1.1 / phases**0.5)
    on = counts > 0
    starts = (on[1:] & ~on[:-1]).sum()
    # Phases that fit inside one span are not seen, which makes the others 3% longer.
    assert on.sum() / starts == pytest.approx(20.6, rel=4 / phases**0.5)


def test_a_step_changes_the_load_at_its_time():
    counts = draw([1.0], kind="constant", steps=[[100, 3], [200, 0]])[:, 0]
    assert (counts[:100].sum(), counts[100:200].sum(), counts[200:].sum()) == (100, 300, 0)


@pytest.mark.parametrize("kind", ["poisson", "constant", "bursty"])
def test_arrivals_do_not_depend_on_how_many_spans_are_drawn_at_once(kind):
    spec = TrafficSpec([0.3, 1.7], kind, steps=[[50, 2]], seed=3)
    whole, single = Traffic(spec).draw(np.ones(300)), Traffic(spec)
    assert np.array_equal(whole, np.vstack([single.draw(np.ones(1)) for _ in range(300)]))
