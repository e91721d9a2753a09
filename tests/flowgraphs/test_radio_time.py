import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowgraphs.radio.ring import SampleRing
from flowgraphs.radio.timebase import Timebase


@pytest.mark.parametrize("rate_hz", [1e6, 20e6, 30.72e6, 100e6 / 13])
@given(offset=st.integers(0, 2**33))
def test_times_survive_the_drivers_formats_at_a_large_epoch(rate_hz, offset):
    timebase = Timebase(rate_hz)
    time = int(1.7e9 * rate_hz) + offset
    seconds, fraction = timebase.to_split(time)
    assert 0 <= fraction < 1
    assert timebase.from_split(seconds, fraction) == time
    assert timebase.from_ns(timebase.to_ns(time)) == time


def test_known_times():
    assert Timebase(1e6).to_ns(2**32 + 1) == 4_294_967_297_000
    assert Timebase(20e6).from_split(1_700_000_000, 5e-8) == 34_000_000_000_000_001


def test_the_ring_gives_any_window_it_still_holds():
    ring, first = SampleRing(100), 2**40 + 7
    stream = np.arange(330).astype(np.complex64)
    for at in range(0, 330, 33):
        ring.append(first + at, stream[at : at + 33])
    for at in range(230, 300):
        assert np.array_equal(ring.window(first + at, 31), stream[at : at + 31])
    assert ring.window(first + 229, 10) is None
    assert ring.window(first + 321, 10) is None
    assert ring.gaps == 0


def test_a_window_across_a_gap_is_missing():
    ring = SampleRing(100)
    ring.append(0, np.ones(20, np.complex64))
    ring.append(30, np.full(20, 2, np.complex64))
    assert ring.window(15, 20) is None
    assert ring.window(29, 2) is None
    assert ring.window(30, 20).tolist() == [2] * 20
    assert ring.gaps == 1
