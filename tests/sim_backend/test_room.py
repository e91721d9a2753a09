"""Link budgets, walking and the published profiles, against values worked out apart."""

import numpy as np
import pytest

from sim_backend.channel import Channel, ChannelSpec, profiles
from sim_backend.channel.profiles import PROFILES
from sim_backend.channel.room import Room, on_a_disc

NOW = np.zeros(1)
NOISE_DBM = -174 + 73.01 + 7  # in 20 MHz


def room(positions, seed=1, **keys):
    spec = {"positions": positions, "velocities": [0.0] * len(positions), "radius": 50.0}
    spec |= {"path_loss": "free-space", "path_loss_exponent": 3.0, "wall_spacing": None}
    spec |= {"carrier_hz": 2.4e9, "tx_power_dbm": 20.0, "noise_figure_db": 7.0, "shadowing_db": 0}
    return Room(spec | keys, 20e6, seed)


@pytest.mark.parametrize(
    ("place", "keys", "loss_db"),
    [
        ([0, 0.2], {}, 40.05),
        ([60, 80], {}, 80.05),
        ([60, 80], {"carrier_hz": 4.8e9}, 86.07),
        ([-10, 0], {"path_loss": "log-distance"}, 70.05),
        ([4, 0], {"path_loss": "tgax-residential"}, 52.09),
        ([20, 0], {"path_loss": "tgax-residential"}, 40.05 + 13.98 + 21.07),
        ([20, 0], {"path_loss": "tgax-enterprise"}, 40.05 + 20 + 10.54),
        ([16, -12], {"path_loss": "tgax-residential", "wall_spacing": 10}, 75.10 + 3 * 5),
        ([16, -12], {"path_loss": "tgax-enterprise", "wall_spacing": 25}, 70.59 + 7),
    ],
)
def test_the_link_budget(place, keys, loss_db):
    assert room([place], radius=100, **keys).snr_db(NOW)[0, 0] == pytest.approx(
        20 - loss_db - NOISE_DBM, abs=0.02
    )


def test_stations_hear_each_other_by_their_distance_and_their_walls():
    between = room([[6, 0], [-4, 0]], path_loss="tgax-enterprise", wall_spacing=10)
    expected = 20 - 60.05 - 7 - NOISE_DBM
    assert between.between_stations_db(0)[[0, 1], [1, 0]] == pytest.approx([expected] * 2, abs=0.02)


def test_two_stations_in_one_outer_room_have_no_wall_between_them():
    between = room([[16, 11], [24, 11]], path_loss="tgax-enterprise", wall_spacing=10)
    assert between.between_stations_db(0)[0, 1] == pytest.approx(20 - 58.11 - NOISE_DBM, abs=0.02)


def test_shadowing_has_its_spread_and_is_the_same_both_ways():
    shadowed = room([[10, 0]] * 400, shadowing_db=6)
    pairs = shadowed.between_stations_db(0)
    assert shadowed.snr_db(NOW).std() == pytest.approx(6, abs=3 * 6 / 800**0.5)
    assert pairs[np.triu_indices(400, 1)].std() == pytest.approx(6, abs=0.05)
    assert (pairs == pairs.T).all()


def test_a_disc_is_covered_evenly():
    places = np.array(on_a_disc(1, 4000, 30))
    radii = np.hypot(*places.T)
    assert radii.max() <= 30 and np.mean(radii < 15) == pytest.approx(0.25, abs=0.021)
    assert abs(places.mean(0)).max() < 3 * 15 / 4000**0.5
    assert on_a_disc(1, 5, 30) == places[:5].tolist() != on_a_disc(2, 5, 30)


def test_a_walker_keeps_its_speed_and_stays_inside():
    walking = room([[10, 5], [0, -30], [3, 4]], velocities=[2.0, 0.5, 0.0])
    places = walking.places(np.arange(0, 600, 0.1))
    steps = abs(np.diff(places, axis=0))
    assert places[0] == pytest.approx([10 + 5j, -30j, 3 + 4j])
    assert np.median(steps, axis=0) == pytest.approx([0.2, 0.05, 0]) and steps.max() < 0.2001
    assert 49.8 < abs(places[:, 0]).max() <= 50
    assert walking.dopplers_hz == pytest.approx([16.01, 4.003, 0], abs=0.01)
    tracks = walking.floor_plan(seconds=10)["tracks"]
    assert np.hypot(*np.subtract(tracks[1][-1], [0, -30])) == pytest.approx(5, abs=0.02)
    assert tracks[2] == [[3, 4]]


def test_a_walkers_snr_follows_its_place():
    walking = room([[1, 0]], velocities=[1.0])
    channel = Channel(ChannelSpec([0.0], 20e6, seed=1, room=walking._spec))
    metres = abs(walking.places(np.array([30.0]))[0, 0])
    expected = 20 - 40.05 - 20 * np.log10(metres) - NOISE_DBM
    assert metres > 28 and channel.snr_db(0, 30 * 20e6) == pytest.approx([expected], abs=0.02)


def test_each_station_fades_at_its_own_doppler():
    """J0(2 pi f t) is 0.90 at f t = 0.1, and 0.22 at 1."""
    spec = ChannelSpec([0.0] * 3, 1000, fading="rayleigh", doppler_hz=100, dopplers_hz=[0, 10, 100])
    taps = Channel(spec).taps_along(0, np.arange(0, 200_000, 10))[..., 0]
    alike = (taps[1:] * taps[:-1].conj()).mean(0).real / (abs(taps) ** 2).mean(0)
    assert alike == pytest.approx([1, 0.90, 0.22], abs=0.08)


SPREADS_NS = {"tgn-b": 15, "tgn-d": 50, "tgn-e": 100, "epa": 43, "eva": 357, "etu": 991}


@pytest.mark.parametrize("name", PROFILES)
def test_a_profile_has_its_published_delay_spread(name):
    """TGn's figures are nominal, and B's own table gives 15.6 ns."""
    profile = PROFILES[name]
    delays_ns, powers = (
        np.array(profile.delays_s(300e-9)) * 1e9,
        10 ** (np.array(profile.powers_db) / 10),
    )
    spread_ns = np.cov(delays_ns, aweights=powers, bias=True) ** 0.5
    assert spread_ns == pytest.approx(SPREADS_NS.get(name, 300), rel=0.011, abs=0.7)


@pytest.mark.parametrize("delay", [0, 0.3, 0.5, 7.81, 16])
def test_a_path_between_samples_is_a_pure_delay_on_the_subcarriers(delay):
    (taps,) = profiles.interpolation([delay])
    response = np.fft.fft(taps, 64)[np.arange(-26, 27)]
    wanted = np.exp(-2j * np.pi * np.arange(-26, 27) / 64 * (delay + 3))
    assert len(taps) == int(delay) + 8 and np.mean(abs(response - wanted) ** 2) < 2e-3


def test_paths_between_samples_keep_the_mean_snr_and_fade_together_if_close():
    spec = ChannelSpec([10.0] * 50, fading="rayleigh", tap_powers_db=[0, 0], tap_delays=[0, 0.01])
    snrs = Channel(spec).snrs(np.arange(200), np.zeros(200))
    assert (snrs.mean(), snrs.std()) == pytest.approx((10, 10), rel=0.05)  # as a single path


@pytest.mark.parametrize(
    ("keys", "spread"), [({}, 0), ({"fading": "rician", "k_factor": 99}, 0.14)]
)
def test_a_profile_is_as_steady_as_its_fading_says(keys, spread):
    """With K = 99, the power varies by the square root of 2 / K or less."""
    profile = PROFILES["tdl-a"]
    paths = {"tap_powers_db": profile.powers_db, "tap_delays": [d / 2 for d in profile.delays]}
    snrs = Channel(ChannelSpec([0.0] * 50, **paths, **keys)).snrs(np.arange(20), np.zeros(20))
    assert snrs.mean() == pytest.approx(1, abs=0.015) and snrs.std() <= spread + 1e-9
