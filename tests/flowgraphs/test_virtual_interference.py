"""The virtual radio's foreign transmitter, from the power of short windows."""

from contextlib import ExitStack
from itertools import groupby

import numpy as np
import pytest

from dmw.config.load import load_config
from dmw.testbed.devices.device import open_node
from mac.radio import Listen

pytestmark = pytest.mark.gnuradio
WINDOW_SAMPLES, WINDOWS = 100, 10_000  # 2,000 bursts' lengths, so the duty cycle spreads by 0.01


def test_its_duty_cycle_power_and_length_are_as_asked_and_the_same_at_two_nodes(tmp_path):
    keys = {"interference": {"duty_cycle": 0.25, "power_db": 13, "burst": "0.5 ms"}}
    keys |= {"radio.virtual.air": str(tmp_path / "air"), "radio.virtual.speed": 0.5}
    config = load_config("virtual-soapy", keys | {"radio.args": "buffer_seconds=5"})
    with ExitStack() as stack:
        radios = [stack.enter_context(open_node(config, node)) for node in (0, 1)]
        starts = [radio.status()["now"] for radio in radios]
        powers = []
        for radio, start in zip(radios, starts, strict=True):
            times = start + WINDOW_SAMPLES * np.arange(WINDOWS)
            heard = radio.exchange([(0, Listen(int(t), WINDOW_SAMPLES)) for t in times], 30)
            powers.append(np.array([window.power for window in heard]) / 1e-6)  # over the noise

    on = [power > 11 for power in powers]  # for more than half of the window
    assert on[0].mean() == pytest.approx(0.25, abs=0.05)
    assert powers[0][on[0]].max() < 40 and np.median(powers[0][~on[0]]) == pytest.approx(1, rel=0.1)
    assert (powers[0].mean() - 1) / on[0].mean() == pytest.approx(10**1.3, rel=0.1)
    lengths = [len(list(run)) for is_on, run in groupby(on[0]) if is_on]
    assert np.mean(lengths) == pytest.approx(5 / (1 - 0.25), rel=0.15)  # neighbours merge

    # The clocks were read one after the other, so the windows of one node are shifted.
    first, second = (each - each.mean() for each in on)
    assert np.correlate(first, second, "full").max() > 0.5 * first.dot(first)
