import json
import subprocess
import sys
import tarfile

import numpy as np
import pytest
from scipy import signal

from dmw.errors import InputError
from dmw.traces.iq.files import open_recording
from dmw_phy import modulate, with_crc
from dmw_phy.stream import STEP_SAMPLES, receive_stream
from mac.common import curves

PSDU = with_crc(b"distributed max-weight")
BURST = modulate(PSDU, 4)


def dmw_phy(*arguments, **options):
    command = [sys.executable, "-m", "dmw", "phy", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, **options)


def decode(*arguments, **options):
    result = dmw_phy("decode", *arguments, "--json", **options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def starts(bursts):
    return [burst["start"] for burst in bursts if burst["crc_ok"]]


def write_sigmf(folder, data, settings, captures=()):
    meta = folder / "air.sigmf-meta"
    meta.write_text(json.dumps({"global": settings, "captures": list(captures)}))
    (folder / "air.sigmf-data").write_bytes(data)
    return meta


@pytest.mark.parametrize("choice", ["", pytest.param("numpy", marks=pytest.mark.gnuradio)])
def test_encode_then_decode(tmp_path, monkeypatch, choice):
    monkeypatch.setenv("DMW_KERNELS", choice)
    if not choice:
        monkeypatch.setenv("DMW_GNURADIO_PYTHON", "/bin/false")  # the kernels need none
    path = tmp_path / "one burst.cf32"
    assert dmw_phy("encode", "--mcs", 4, "--psdu", PSDU.hex(":"), "--out", path).returncode == 0
    np.testing.assert_allclose(np.fromfile(path, np.complex64), BURST, atol=1e-5)
    (burst,) = decode(path, "--format", "cf32")
    expected = {"start": 0, "mcs": 4, "length": len(PSDU), "crc_ok": True, "psdu": PSDU.hex()}
    assert burst.items() >= expected.items()
    row = dmw_phy("decode", path, text=True).stdout.splitlines()[1]
    assert row.split()[:4] == ["0", "4", str(len(PSDU)), "ok"]


def test_a_piped_stream_gives_each_burst_once_wherever_it_is_cut():
    samples = np.zeros(5 * STEP_SAMPLES, np.complex64)
    longest = modulate(with_crc(bytes(4091)), 0)
    placed = {0: BURST, STEP_SAMPLES - 100: BURST, 2 * STEP_SAMPLES + 511: longest}
    placed |= {3 * STEP_SAMPLES + 512: longest, 4 * STEP_SAMPLES + 3: BURST}
    placed[len(samples) - len(BURST)] = BURST
    for start, burst in placed.items():
        samples[start : start + len(burst)] = burst
    data = (samples.view(np.float32) * 4000).astype("<i2").tobytes() + b"\x01\x02\x03"
    assert starts(decode("/dev/stdin", "--format", "ci16", input=data)) == list(placed)


@pytest.mark.parametrize("choice", ["", pytest.param("numpy", marks=pytest.mark.gnuradio)])
def test_a_pipe_that_stays_open_gives_its_bursts_at_once(monkeypatch, choice):
    monkeypatch.setenv("DMW_KERNELS", choice)
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    data = signal.resample(np.pad(BURST, 100), 2 * (len(BURST) + 200)).astype("<c8").tobytes()
    command = [sys.executable, "-m", "dmw", "phy", "decode", "-", "--rate", "40MHz"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for count in range(2):
            process.stdin.write(data)
            process.stdin.flush()
            if not count:
                assert b"start" in process.stdout.readline()
            assert int(process.stdout.readline().split()[0]) == 200 + count * len(data) // 8
        assert process.communicate()[0] == b""


def test_pauses_neither_repeat_nor_lose_a_burst():
    samples = np.zeros(STEP_SAMPLES + 200_000, np.complex64)
    placed = [500, STEP_SAMPLES - 100, STEP_SAMPLES + 5000, STEP_SAMPLES + 150_000]
    for start in placed:
        samples[start : start + len(BURST)] = BURST
    pieces = np.split(samples, [900, 5000, STEP_SAMPLES, STEP_SAMPLES + 9000])
    blocks = [block for piece in pieces for block in (piece, None)]
    assert [burst.start for burst in receive_stream(blocks)] == placed


def test_an_empty_file_gives_an_empty_list_and_a_hint(tmp_path):
    (tmp_path / "empty").touch()
    result = dmw_phy("decode", tmp_path / "empty", "--json", text=True)
    assert (result.returncode, json.loads(result.stdout)) == (0, [])
    assert "--format" in result.stderr


@pytest.mark.parametrize(
    ("datatype", "dtype", "scale", "zero"), [("ci16_be", ">i2", 999, 0), ("cu8", "u1", 30, 128)]
)
def test_sigmf_with_headers_between_its_captures(tmp_path, datatype, dtype, scale, zero):
    data = (np.pad(BURST, 50).view(np.float32) * scale + zero).astype(dtype).tobytes()
    count = len(BURST) + 100
    captures = [{"core:sample_start": start, "core:header_bytes": 3} for start in (0, count)]
    settings = {"core:datatype": datatype, "core:trailing_bytes": len(data)}
    meta = write_sigmf(tmp_path, b"one" + data + b"two" + data + data, settings, captures)
    assert starts(decode(meta)) == [50, count + 50]


def test_a_sigmf_archive_with_an_unfinished_last_sample(tmp_path):
    captures = [{"core:sample_start": 0}, {"core:sample_start": len(BURST)}]
    write_sigmf(tmp_path, BURST.tobytes() * 2 + b"half", {"core:datatype": "cf32_le"}, captures)
    with tarfile.open(tmp_path / "all.sigmf", "w") as archive:
        for name in ("air.sigmf-data", "air.sigmf-meta"):
            archive.add(tmp_path / name, f"air/{name}")
    assert starts(decode(tmp_path / "all.sigmf")) == [0, len(BURST)]


def test_sigmf_is_found_by_either_file_or_the_stem(tmp_path):
    meta = write_sigmf(tmp_path, bytes(40), {"core:datatype": "ci16_le"})
    meta.write_text(meta.read_text(), encoding="utf-8-sig")
    for name in ("air", "air.sigmf-meta", "air.sigmf-data"):
        recording = open_recording(tmp_path / name)
        assert (recording.dtype, sum(map(len, recording.blocks))) == ("<i2", 10)
    with pytest.raises(InputError, match="contradicts --format cf32"):
        open_recording(meta, "<f4")
    meta.unlink()
    with pytest.raises(InputError, match="sigmf-meta is missing"):
        open_recording(tmp_path / "air.sigmf-data")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"core:datatype": "rf32_le"}, "complex samples"),
        ({"core:datatype": None}, "core:datatype"),
        ({"core:num_channels": 2}, "one channel"),
        ({"core:trailing_bytes": "4"}, "whole number"),
        ({"core:dataset": "../other"}, "same folder"),
        ({"core:dataset": "absent.bin"}, "cannot read .*absent.bin"),
    ],
)
def test_unusable_metadata_is_refused_with_the_cause(tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(write_sigmf(tmp_path, b"", {"core:datatype": "cf32_le"} | settings))


@pytest.mark.parametrize("name", ["air.sigmf-meta", "air.sigmf"])
@pytest.mark.parametrize("text", ["", "{", "[]", "[" * 10**5], ids=len)
def test_files_that_are_not_sigmf(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=name):
        open_recording(tmp_path / name)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["encode", "--mcs", 0, "--psdu", "abc", "--out", "x"], "hexadecimal"),
        (["encode", "--mcs", 0, "--psdu", "00" * 4096, "--out", "x"], "4095"),
        (["decode", "absent.cf32"], "absent.cf32"),
        (["decode", ".", "--format", "wav"], "--format"),
        (["decode", ".", "--rate", "fast"], "25MHz"),
        (["calibrate", "--out", "absent/curves.json"], "cannot write"),
    ],
)
def test_bad_input_exits_with_2(tmp_path, arguments, cause):
    result = dmw_phy(*arguments, cwd=tmp_path, text=True)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert "Traceback" not in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_short_calibration_agrees_with_the_stored_curves(tmp_path):
    assert dmw_phy("calibrate", "--bursts", 20, "--out", tmp_path / "new.json").returncode == 0
    new = json.loads((tmp_path / "new.json").read_text())
    stored = json.loads(curves.CURVES_FILE.read_text())
    assert new.keys() == stored.keys()
    errors_db = np.subtract(new["loss"]["knee_db"], stored["loss"]["knee_db"])
    assert abs(errors_db.mean()) < 0.15  # one knee from 20 bursts is within about 0.2 dB
    assert np.abs(errors_db).max() < 1
