"""How a burst's link is judged without samples."""

import numpy as np
import pytest

from mac.common import curves
from mac.radio import Listen, Transmit
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.media.link import LinkMedium
from sim_backend.media.quality import Links, Sending, chance_alone, loss_beside
from sim_backend.replay import Track

FADING = {"fading": "rayleigh", "doppler_hz": 10.0, "tap_powers_db": [0.0, -3.0]}


def links(**keys):
    return Links(Channel(ChannelSpec([10.0, 20.0], **FADING | keys)), ideal=False)


@pytest.mark.parametrize(("samples", "moments"), [(4000, 1), (12_000, 4), (10**6, 9)])
def test_a_burst_is_judged_at_each_hundredth_of_a_doppler_cycle_up_to_a_limit(samples, moments):
    """At 10 Hz and 5 MS/s that is every 5,000 samples."""
    quality = links().quality(0, 0, samples, 0, 1.0)
    assert [len(each) for each in quality.effective_snrs] == [moments] * 2


def test_the_moments_of_a_burst_run_evenly_from_its_start_to_its_end():
    at_moments = [links().quality(0, time, 1, 0, 1.0).snrs for time in (0, 4000, 8000, 12_000)]
    whole = links().quality(0, 0, 12_000, 0, 1.0)
    assert whole.snrs == pytest.approx(np.mean(at_moments, axis=0), rel=1e-5)


def test_each_moment_stands_for_its_share_of_the_burst():
    half_lost = 10 ** (curves.threshold_db(4, 1000, loss=0.5) / 10)
    assert chance_alone(4, 1000, [half_lost] * 3) == pytest.approx(0.5)
    assert chance_alone(4, 1000, [half_lost, 1e6]) == pytest.approx(0.5**0.5)


TRACE = {"tracks": [Track(times=[0], values=[-7.0], period=1, starts=[0, 0])]}


@pytest.mark.parametrize("samples", [900, 12_000])
@pytest.mark.parametrize("keys", [{}, TRACE])
def test_bursts_that_are_judged_together_are_judged_as_they_would_be_alone(keys, samples):
    bursts = [Sending(0, 50_000 * link, samples, 3 * link, 0.5, link) for link in (1, 0)]
    for burst, together in zip(bursts, links(**keys).qualities(bursts), strict=True):
        alone = links(**keys).quality(*burst[:-1])
        assert together.taps == pytest.approx(alone.taps[[burst.link]], rel=1e-4)
        assert together.snrs == pytest.approx([alone.snrs[burst.link]], rel=1e-5)
        assert together.effective_snrs[0] == pytest.approx(alone.effective_snrs[burst.link], 1e-4)


def test_in_one_batch_each_burst_gets_the_quality_of_its_own_link():
    medium = LinkMedium(Channel(ChannelSpec([10.0, 20.0])), np.random.default_rng(1), 10**7, True)
    bursts = [(node, Transmit(2000 * place, 0, b"x")) for place, node in enumerate((0, 2, 1))]
    *_, up, down = medium.exchange([*bursts, (0, Listen(0, 6000)), (1, Listen(0, 1000))])
    assert [round(each.snr_db) for each in (*up.receptions, *down.receptions)] == [20, 10, 10]


def test_echoes_lengthen_a_burst_by_the_delay_of_the_last():
    assert ChannelSpec([0.0], tap_powers_db=[0, -3, -6]).echo_samples == 2


def test_the_loss_beside_a_signal_is_only_what_that_signal_adds():
    """It takes the chance from 80% to 20%, so it spoils three of four that would have arrived."""
    clear, beside = (10 ** (curves.threshold_db(4, 500, loss) / 10) for loss in (0.2, 0.8))
    assert loss_beside(4, 1000, 0.5, clear, clear / beside - 1) == pytest.approx(0.75, abs=0.01)
    assert loss_beside(4, 1000, 0.5, clear, 0) == 0
    assert loss_beside(7, 4000, 1, 0, 1) == 1
