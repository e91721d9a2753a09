"""The access point against scripted windows: what it makes of mini-slots and data slots."""

import numpy as np
import pytest

from mac import POLICIES, AccessPoint, Settings
from mac.common import curves
from mac.common.sensing import NoiseFloor
from mac.events import FrameEnded, PeriodEnded
from mac.paper.rates import rate_table
from mac.radio import Heard, Listen, Reception, Sent
from mac.scheduling.contention import Outcome
from mac.scheduling.policy import AGAIN, COLLISION, IDLE, NOBODY
from mac.wire import frames
from tests.mac.bench import network_settings

NOISE = Heard((), 1.0)


class Scripted:
    """An access point that has measured a noise floor of 1, and announced its first round."""

    def __init__(self, settings):
        self.machine = AccessPoint(settings, np.random.default_rng(1))
        self.requests = self.machine.start(0)
        self.hear()
        self.hear()

    def hear(self, *last):
        """The period's last windows hold these, and all others noise."""
        answers = [NOISE if isinstance(r, Listen) else Sent(r.time) for r in self.requests]
        self.requests = self.machine.step([*answers[: len(answers) - len(last)], *last])

    @property
    def control(self):
        """Its next control burst."""
        return frames.decode(self.requests[0].payload)

    def events(self, kind):
        return [event for event in self.machine.events if isinstance(event, kind)]


def request(station, network=1):
    payload = frames.encode(frames.Request(network, 0, station))
    return Heard((Reception(0, 0, payload, 10.0),), 11.0)


@pytest.mark.parametrize(
    ("window", "heard"),
    [
        (Heard((), 1.41), IDLE),  # the margin of 1.5 dB is a factor of 1.413
        (Heard((), 1.42), COLLISION),
        (request(2), 2),
        (request(0), COLLISION),  # energy, but from no station of ours
        (request(3), COLLISION),
        (request(2, network=9), COLLISION),
    ],
)
def test_idle_collision_or_success(window, heard):
    node = Scripted(network_settings(2))
    node.hear(window)
    assert node.events(PeriodEnded)[-1].heard == (heard,)


@pytest.mark.parametrize(
    ("window", "level"), [(NOISE, 5 - 2), (Heard((), 9.0), 5 + 2), (Heard((), 0.0, lost=True), 5)]
)
def test_a_lost_minislot_teaches_the_policy_nothing(window, level):
    node = Scripted(network_settings(2))
    assert node.control.level == 5
    node.hear(window)
    assert (node.control.round, node.control.level) == (1, level)


def test_a_frame_ends_without_a_winner_after_max_rounds():
    undecided = POLICIES["max-weight"].replace(settle=lambda state, heard, reports, p: AGAIN)
    node = Scripted(Settings.default(2, undecided, max_rounds=3))
    for _ in range(3):
        node.hear()
    assert node.events(FrameEnded) == [FrameEnded(0, NOBODY, rounds=3, minislots=3 * 2)]


@pytest.mark.parametrize(("power", "snr_db"), [(3.0, 3.0), (11.0, 10.0), (1.0, None)])
def test_data_that_did_not_decode_is_reported_with_the_snr_of_its_energy(power, snr_db):
    node = Scripted(network_settings(2))
    node.hear(request(2))
    assert node.control.grant == 2
    node.hear(Heard((), power))  # signal plus noise
    assert (node.control.ack, node.control.ack_snr_db) == (2, snr_db)


@pytest.mark.parametrize(
    ("theirs", "report", "heard"),
    [(IDLE, 0.0, 0), (2, 4.0, 0), (2, 5.0, COLLISION), (2, 6.0, 2), (COLLISION, 0.0, COLLISION)],
)
def test_its_own_request_joins_a_minislot_and_the_larger_report_stays(theirs, report, heard):
    outcome = Outcome(np.array([theirs]), np.array([report]))
    outcome.join(slot=0, report=5.0)
    assert outcome.heard.tolist() == [heard]


def test_the_noise_floor_is_the_median_of_the_last_15_windows_that_were_not_lost():
    noise = NoiseFloor(busy_margin_db=1.5)
    for power in [1000, 1000, *range(1, 15), 500]:
        noise.measure(Heard((), power))
    noise.measure(Heard((), 1000, lost=True))
    assert noise.power == 8


def test_a_rate_needs_the_margin_above_the_snr_that_loses_1_percent():
    for rate in rate_table(margin_db=2.0):
        assert curves.loss(rate.mcs, rate.psdu_bytes, rate.threshold_db - 2) == pytest.approx(0.01)
