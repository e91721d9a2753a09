import json
import pickle
import subprocess
from pathlib import Path

import numpy as np
import pytest

from dmw.testbed.devices.gnuradio import environment, find_python
from dmw_phy import Receiver, coding, fields, grid, kernels, modulate, with_crc
from dmw_phy.trials import Conditions, white_noise, with_noise
from mac.common import curves
from mac.wire.ofdm import MCS, burst_samples
from sim_backend.media import distortion

ALL_MCS = range(len(MCS))
TARGETS_DB = [1.5, 3.2, 4.6, 7.0, 9.8, 13.0, 17.0, 18.3]
PSDU = with_crc(bytes(range(60)))


class CompiledReceiver(Receiver):
    def __init__(self, variant):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv(kernels.CHOICE, variant)
            assert kernels.in_use().name == variant
            super().__init__(on_points=lambda values: self.points.append(values.tolist()))

    def listen(self, samples, lengths):
        self.points = []
        return super().listen(samples, lengths)

    def passed(self, samples):
        return [burst for burst in self.receive(samples[None])[0] if burst.crc_ok]


class RemoteReceiver(CompiledReceiver):
    def __init__(self, process):
        self._process = process

    def listen(self, samples, lengths):
        pickle.dump((samples.astype(np.complex64).tobytes(), lengths), self._process.stdin)
        self._process.stdin.flush()
        heard, self.points = pickle.load(self._process.stdout)
        return heard


@pytest.fixture(scope="module")
def reference():
    worker = Path(__file__).with_name("phy_worker.py")
    with subprocess.Popen(
        [find_python(), "-W", "error::RuntimeWarning", worker],
        env=environment() | {kernels.CHOICE: kernels.NUMPY},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    ) as process:
        yield RemoteReceiver(process)


@pytest.fixture(params=[*kernels.variants(), pytest.param("numpy", marks=pytest.mark.gnuradio)])
def receiver(request):
    if request.param == kernels.NUMPY:
        return request.getfixturevalue("reference")
    return CompiledReceiver(request.param)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.mark.parametrize("mcs", ALL_MCS)
def test_a_window_of_exactly_one_burst_gives_it_back(receiver, rng, mcs):
    for length in [1, 3, *range(4, 32), 4095]:
        psdu = with_crc(rng.bytes(length - 4)) if length >= 4 else rng.bytes(length)
        ((burst,),) = receiver.receive(modulate(psdu, mcs, 1 + length % 127)[None])
        assert burst[:4] == (0, mcs, psdu, length >= 4)


@pytest.mark.gnuradio
@pytest.mark.parametrize("variant", kernels.variants())
@pytest.mark.parametrize("mcs", ALL_MCS)
def test_the_kernels_agree_with_the_numpy_receiver(reference, rng, variant, mcs):
    cases = [Conditions(mcs, 20), Conditions(mcs, 200, 2), Conditions(mcs, 1500, 0.5, 30)]
    windows = [
        with_noise(window, TARGETS_DB[mcs] + rng.uniform(8, 20), rng) + 0.5j
        for case in cases
        for window in case.draw(10, rng).windows
    ]
    windows += [distortion.compress(window, 6).astype(np.complex64) for window in windows[:10]]
    arguments = np.concatenate(windows), [len(window) for window in windows]
    (ours, our_powers), (its, its_powers) = (
        receiver.listen(*arguments) for receiver in (CompiledReceiver(variant), reference)
    )
    assert list(our_powers) == pytest.approx(its_powers, rel=1e-4)
    apart = []
    for (our,), (it,) in zip(ours, its, strict=True):
        assert our[:4] == it[:4] and our.crc_ok
        assert our.snr_db == pytest.approx(it.snr_db, abs=0.02)
        apart.append(abs(our.frequency_offset - it.frequency_offset))
    # The search goes in steps of 1e-4 radians a sample, and rounding decides a rare tie.
    *others, furthest = sorted(apart)
    assert max(others) < 1e-6
    assert furthest < 1e-6 or furthest == pytest.approx(1e-4 / (2 * np.pi), abs=1e-6)


def test_the_snr_does_not_depend_on_the_pad_bits(receiver, rng):
    psdu = with_crc(bytes(10))
    bits = fields.data_fields(np.frombuffer(psdu, np.uint8)[None], np.array([93]), 4)
    bits[:, 16 + 8 * len(psdu) + 6 :] ^= 1
    samples = modulate(psdu, 4)
    samples[400:] = (coding.to_spectra(bits, 4, 1)[0] @ grid.TO_SAMPLES).ravel()
    found = receiver.receive(with_noise(np.tile(np.pad(samples, 30), (50, 1)), 30, rng))
    assert {burst.psdu for (burst,) in found} == {psdu}
    assert np.mean([burst.snr_db for (burst,) in found]) == pytest.approx(30, abs=0.3)


def test_a_saturated_amplifier_counts_as_noise(receiver, rng):
    """Taking its distortion for the channel would lose half of these."""
    trial = Conditions(4, 235, between_samples=False).draw(200, rng)
    windows = distortion.compress(trial.windows, -4)
    assert trial._replace(windows=windows).loss_at(receiver, 35, rng) < 0.05


def test_phase_noise_is_followed_even_near_the_threshold(receiver, rng):
    """An average over 25 symbols, which suits a clean carrier at this SNR, loses over a fifth."""
    trial = Conditions(4, 500).draw(100, rng)
    for window in trial.windows:
        window *= distortion.phase_noise(len(window), 2e-5, rng)
    assert trial.loss_at(receiver, TARGETS_DB[4], rng) <= 0.05


def test_recordings_of_faulty_and_foreign_transmitters(receiver, shared_data):
    folder = shared_data / "awkward"
    assert len(receiver.passed(recording(folder, "iq-compressed-amplifier.ci16"))) >= 9
    for name, crcs in ("other-padding", [True, True]), ("legacy-header-only", [False]):
        (bursts,) = receiver.receive(np.fromfile(folder / f"iq-{name}.cf32", "<c8")[None])
        assert [(b.crc_ok, round(b.snr_db)) for b in bursts] == [(crc, 30) for crc in crcs]


def test_a_wrong_crc_is_reported_with_the_bytes(receiver):
    ((burst,),) = receiver.receive(modulate(PSDU[:-1] + b"?", 2)[None])
    assert (burst.psdu, burst.crc_ok) == (PSDU[:-1] + b"?", False)


@pytest.mark.parametrize("mcs", ALL_MCS)
def test_sensitivity_target(receiver, rng, mcs):
    assert Conditions(mcs, 500).draw(100, rng).loss_at(receiver, TARGETS_DB[mcs], rng) <= 0.1


@pytest.mark.parametrize(("mcs", "psdu_bytes"), [(0, 15), (2, 100), (5, 300), (7, 1000)])
def test_the_stored_curves_describe_this_receiver(receiver, rng, mcs, psdu_bytes):
    snr_db = curves.threshold_db(mcs, psdu_bytes, loss=0.3)
    loss = Conditions(mcs, psdu_bytes).draw(400, rng).loss_at(receiver, snr_db, rng)
    assert loss == pytest.approx(0.3, abs=0.1)  # four standard deviations, or 0.2 dB


@pytest.mark.parametrize("mcs", ALL_MCS)
@pytest.mark.parametrize("ppm", [40, -40])
def test_the_longest_burst_survives_clocks_40_ppm_apart(receiver, rng, mcs, ppm):
    trial = Conditions(mcs, 4095, clock_ppm=ppm).draw(3, rng)
    assert trial.loss_at(receiver, TARGETS_DB[mcs] + 3, rng) == 0


@pytest.mark.parametrize(("mcs", "snr_db"), [(0, 8), (3, 20), (7, 32)])
@pytest.mark.parametrize("spread", [0.5, 3])
def test_multipath_leaves_no_floor_of_errors(receiver, rng, mcs, snr_db, spread):
    trial = Conditions(mcs, 100, delay_spread_samples=spread).draw(300, rng)
    assert trial.loss_at(receiver, snr_db, rng) <= 0.01


@pytest.mark.parametrize("lag", [-14, 14])
def test_a_weak_echo_at_the_far_end_of_the_prefix(receiver, rng, lag):
    trial = Conditions(7, 200, between_samples=False).draw(50, rng)
    trial.windows[:] += 0.3j * np.roll(trial.windows, lag, axis=1)
    assert trial.loss_at(receiver, 30, rng) == 0


@pytest.mark.parametrize("snr_db", [0, 10, 20, 30])
@pytest.mark.parametrize("mcs", [0, 2])
def test_estimates_are_unbiased_under_a_dc_offset(receiver, rng, snr_db, mcs):
    snr_db += 4 * (mcs > 0 and snr_db == 0)
    trial = Conditions(mcs, 40 + 20 * mcs).draw(200, rng)
    bursts = trial.decoded(receiver.receive(with_noise(trial.windows, snr_db, rng) + (3 - 2j)))
    truth = zip(bursts, trial.starts, trial.frequency_offsets, strict=True)
    errors = np.array(
        [(b.snr_db - snr_db, b.start - start, b.frequency_offset - f) for b, start, f in truth if b]
    )
    assert len(errors) >= 195
    assert abs(errors[:, 0].mean()) < 0.15
    assert errors[:, 0].std() < 0.3
    assert abs(errors[:, 1]).max() < 0.7
    assert abs(errors[:, 2]).max() < 1e-4


@pytest.mark.parametrize("gain", [1e-12, 1e-4, 32767, 1e10])
def test_gain_changes_nothing(receiver, rng, gain):
    samples = with_noise(np.pad(modulate(PSDU, 7), 30), 25, rng)
    (plain,), (scaled,) = receiver.passed(samples), receiver.passed(samples * gain)
    assert scaled[:4] == plain[:4]
    assert scaled.snr_db == pytest.approx(plain.snr_db, abs=0.01)


def test_bursts_back_to_back_60_db_apart_all_come_out_in_order(receiver, rng):
    parts = [modulate(PSDU, mcs) * (1000 if mcs % 2 else 1) for mcs in ALL_MCS]
    starts = np.cumsum([7, *map(len, parts)])[:-1]
    found = receiver.passed(with_noise(np.pad(np.concatenate(parts), (7, 0)), 30, rng))
    assert [(burst.start, burst.mcs) for burst in found] == list(zip(starts, ALL_MCS, strict=True))


def test_each_window_of_a_batch_is_decoded_as_it_is_alone(receiver, rng):
    windows = np.zeros((90, 2400), np.complex64)
    for row, window in enumerate(windows[::2]):
        burst = modulate(with_crc(rng.bytes(20 + row % 3)), row % 4)
        window[row : row + len(burst)] = burst
    windows = with_noise(windows, 10, rng)
    together = receiver.receive(windows)
    assert [len(bursts) for bursts in together] == [1, 0] * 45
    for window, (burst,) in zip(windows[::2], together[::2], strict=True):
        (alone,) = receiver.passed(window)
        assert alone[:4] == burst[:4]
        assert alone.snr_db == pytest.approx(burst.snr_db, abs=0.01)


def test_a_burst_cut_off_anywhere_is_left_out(receiver):
    burst = modulate(PSDU, 3)
    for cut in [1, 2, *range(3, len(burst) + 1, 23), len(burst)]:
        assert receiver.receive(np.pad(burst[:-cut], (20, 0))[None]) == [[]]
        assert receiver.receive(np.pad(burst[cut:], (0, 20))[None]) == [[]]


def test_empty_batches_and_windows(receiver):
    assert receiver.receive(np.zeros((0, 1000))) == []
    assert receiver.receive(np.zeros((2, 0))) == [[], []]


def test_noise_tones_and_wild_values_hold_no_burst(receiver, rng):
    ticks = np.arange(100_000)
    rows = [
        white_noise(ticks.shape, rng),
        np.exp(0.4j * ticks),
        np.resize(grid.SHORT_TRAINING, 10**5),
    ]
    rows += [np.full(len(ticks), value) for value in (0, 1, np.nan, np.inf, 3e38, 1e-44)]
    rows.append(np.frombuffer(rng.bytes(8 * len(ticks)), np.complex64))
    assert receiver.receive(np.array(rows, np.complex64)) == [[]] * len(rows)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30, 1e11])
def test_a_wild_sample_spares_the_burst_beside_it(receiver, value):
    samples = np.pad(modulate(PSDU, 4), 300)
    samples[[5, -5]] = value
    assert [burst.psdu for burst in receiver.passed(samples)] == [PSDU]


def test_damaged_bursts_never_pass_with_other_bytes(receiver, rng):
    windows = np.tile(np.pad(modulate(PSDU, 5), 40), (600, 1))
    for window in windows[:500]:
        first = rng.integers(len(window))
        window[first : first + rng.integers(1, 400)] = rng.choice([0, np.nan, 1e11, 1e-30, 5])
    values = windows[500:].view(np.float32)
    limits = np.geomspace(0.01, 3, 100, dtype=np.float32)[:, None]
    values.clip(-limits, limits, out=values)
    bursts = [burst for found in receiver.receive(windows) for burst in found]
    assert {burst.psdu for burst in bursts if burst.crc_ok} == {PSDU}
    assert sum(not burst.crc_ok for burst in bursts) > 100
    assert np.isfinite([burst[4:] for burst in bursts]).all()


@pytest.mark.parametrize("mcs", ALL_MCS)
def test_silence_after_a_header_is_not_an_empty_payload(receiver, mcs):
    samples = modulate(with_crc(b""), mcs)
    samples[400:] = 0
    assert receiver.passed(samples) == []


def test_an_802_11n_frame_fails_the_crc(receiver, rng):
    """Its legacy header claims MCS 0 for the whole frame; HT-SIG follows, in BPSK turned by 90°."""
    samples = modulate(with_crc(rng.bytes(90)), 0)
    samples[400:560] *= 1j
    samples[560:640] = grid.SHORT_TRAINING[:80]
    samples[640:720] = grid.LONG_TRAINING[16:96]
    samples[720:] = modulate(rng.bytes(1000), 4)[400 : len(samples) - 320]
    ((burst,),) = receiver.receive(with_noise(samples, 30, rng)[None])
    assert (burst.mcs, burst.crc_ok) == (0, False)
    assert burst.snr_db == pytest.approx(30, abs=1.5)  # from three symbols, so within about 0.45


def test_points_for_a_display_lie_on_the_constellation(receiver, rng):
    receiver.passed(with_noise(np.pad(modulate(PSDU, 2), 20) * 5j, 30, rng))
    (points,) = np.array(receiver.points)
    assert len(points) == 48 * 12
    assert np.abs(points.view(float)) == pytest.approx(0.5**0.5, abs=0.05)


def recording(folder, name):
    return np.fromfile(folder / name, "<i2").astype(np.float32).view(np.complex64)


def data_spectra(samples, burst, start):
    """Equalised the plain way, apart from the receiver: by the long training field and pilots."""
    symbols = (burst_samples(len(burst.psdu), burst.mcs) - 160) // 80
    times = grid.SYMBOL_STARTS[:symbols, None] + np.arange(64) - 4
    turned = samples[start + times] * np.exp(-2j * np.pi * burst.frequency_offset * times)
    spectra = np.fft.fft(turned)[:, grid.CARRIERS]
    spectra = spectra[2:] / spectra[:2].mean(axis=0) * grid.LONG_SPECTRUM
    pilots = (spectra[:, grid.PILOTS] * grid.PILOT_VALUES[: len(spectra)]).sum(axis=1)
    return spectra * np.exp(-1j * np.angle(pilots))[:, None]


@pytest.mark.parametrize("rate", [6, 18, 36, 48])
def test_recordings_of_a_commercial_access_point(receiver, shared_data, rate):
    folder, name = shared_data / "wifi-captures", f"dot11a_{rate}mbps.ci16"
    samples = recording(folder, name)
    bursts = receiver.passed(samples)
    found = [{"mcs": b.mcs, "length": len(b.psdu), "fcs": b.psdu[-4:].hex()} for b in bursts]
    assert found == json.loads((folder / "frames.json").read_text())[name]

    for burst in bursts:
        heard = data_spectra(samples, burst, burst.start)
        ours = (
            data_spectra(
                modulate(burst.psdu, burst.mcs, state), burst._replace(frequency_offset=0), 0
            )
            for state in range(1, 128)
        )
        # For one scrambler state, every point is nearer to ours than to any other.
        half_step = {1: 1, 2: 2, 4: 10, 6: 42}[MCS[burst.mcs].carrier_bits] ** -0.5
        errors = ((heard - spectra).ravel().view(float) for spectra in ours)
        assert any(np.abs(error).max() < half_step for error in errors)
