"""IQ recordings as radios and their programs write them."""

import contextlib
import gzip
import io
import json
import struct
import subprocess
import tarfile
import tracemalloc
import wave
import zipfile

import numpy as np
import pytest
from scipy import signal
from scipy.io import savemat, wavfile

from dmw import phy
from dmw.errors import InputError
from dmw.testbed.devices.gnuradio import python_command
from dmw.traces.iq import arrays, formats
from dmw.traces.iq.bursts import read_bursts
from dmw.traces.iq.files import open_recording
from dmw.traces.iq.search import Given
from dmw.traces.iq.tuning import Tuning

STARTS = [300, 1320, 2340]
_rng = np.random.default_rng(1)
_burst = phy.encode(bytes(range(32)), 4)
SIGNAL = np.pad(np.tile(np.pad(_burst, (0, 1020 - len(_burst))), 3), (300, 0))
SIGNAL = SIGNAL + _rng.normal(0, 0.02, (len(SIGNAL), 2)) @ [1, 1j]
PAIRS = (30 * SIGNAL).view(float).round().clip(-127, 127).reshape(-1, 2)
SAMPLES = PAIRS @ [1, 1j]


def written(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def raw(dtype, zero=0):
    return (PAIRS + zero).astype(dtype).tobytes()


def wav_24_bits(file):
    with wave.open(file, "wb") as out:
        out.setparams((2, 3, 48_000, 0, "NONE", ""))
        out.writeframes(PAIRS.astype("<i4").view("u1").reshape(-1, 4)[:, :3].tobytes())


def metadata(rate=20e6, centre=None, annotations=()):
    settings = {"core:datatype": "cf32_le", "core:sample_rate": rate}
    captures = [{"core:sample_start": 0} | ({"core:frequency": centre} if centre else {})]
    return json.dumps({"global": settings, "captures": captures, "annotations": annotations})


def tar(file, mode):
    with tarfile.open(fileobj=file, mode=mode) as archive:
        for name, content in (("data", raw("<f4")), ("meta", metadata().encode())):
            member = tarfile.TarInfo(f"a/a.sigmf-{name}")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


def zipped(file):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.sigmf-data", raw("<f4"))
        archive.writestr("a.sigmf-meta", metadata())


def lines(template, header="", end="\n"):
    return header + "".join(template.format(i, q, n) + end for n, (i, q) in enumerate(PAIRS))


def row(values, separator=","):
    return separator.join(map(str, values))


I_ROW, Q_ROW, COUNT = row(PAIRS[:, 0]), row(PAIRS[:, 1]), row(range(len(PAIRS)))
ROWS = f"{I_ROW}\n{Q_ROW}\n"
KEYS = {"i": PAIRS[:, 0].tolist(), "q": PAIRS[:, 1].tolist()}
WAV = written(wavfile.write, 20_000_000, PAIRS.astype("<i2"))
FORMS = {
    "a.cs8": raw("i1"),
    "a.C16": raw("<i2"),
    "a.cf64": raw("<f8"),
    "a.sc16.gz": gzip.compress(raw("<i2")),
    "wav.bin": WAV,
    "tagged.wav": WAV[:36] + b"auxi\3\0\0\0abc\0" + WAV[36:] + b"LIST\4\0\0\0INFO",
    "unfinished.wav": WAV[:40] + bytes(4) + WAV[44:],
    "float.wav": written(wavfile.write, 48_000, PAIRS.astype("<f4")),
    "24.wav": written(wav_24_bits),
    "a.npy": written(np.save, SAMPLES.astype("c8")),
    "column.npy": written(np.save, SAMPLES.astype(">c16")[:, None]),
    "pairs.npy": written(np.save, PAIRS.astype("i1")),
    "planes.npy": written(np.save, np.ascontiguousarray(PAIRS.T)),
    "fields.npy": written(np.save, PAIRS.astype("i2").view("i2,i2")),
    "a.npz": written(np.savez_compressed, SAMPLES),
    "a.mat": written(savemat, {"rx": SAMPLES, "taps": [1j, 2], "note": "x"}, do_compression=True),
    "parts.mat": written(savemat, {"I": PAIRS[:, 0], "Q": PAIRS[:, 1]}),
    "pairs.mat": written(savemat, {"iq": PAIRS.astype("i2")}),
    "a.sigmf.gz": written(tar, "w:gz"),
    "a.sigmf.xz": written(tar, "w:xz"),
    "a.sigmf.zip": written(zipped),
    "a.txt": lines("{:g} {:g}"),
    "named.csv": lines("{2},{1},{0},7", "Rate,20e6\nn,Q,I,gain\n", "\r\n").encode("utf-16"),
    "timed.csv": lines("{2};{0};{1}", "# 2 channels\n").replace(".", ","),
    "stamped.csv": lines("10:00:{2},{0},{1},ok", "time,real,imag,state\n"),
    "in-turn.txt": lines("{}\n{}"),
    "numpy.txt": written(np.savetxt, SAMPLES),
    "matlab.csv": lines("{:g}{:+g}i", end=",")[:-1],
    "octave.txt": lines(" ({:g},{:g})", "# name: x\n"),
    "rows.csv": ROWS,
    "rows.txt": written(np.savetxt, PAIRS.T, header="I, then Q"),
    "rows-typeset.txt": ROWS.replace(".0", "").replace("-", "\N{MINUS SIGN}"),
    "rows-bars.txt": ROWS.replace(",", "|"),
    "rows-commas.csv": ROWS.replace(",", ";").replace(".", ",").encode("utf-16"),
    "rows-quoted.csv": '"' + ROWS.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "rows-named.csv": f"Rate,20e6\ntime,{COUNT}\nQ (V),{Q_ROW}\nI (V),{I_ROW}",
    "rows-channels.csv": f"Channel 1,{I_ROW}\r\n\r\nChannel 2,{Q_ROW}\r\n",
    "rows-titled.txt": f"imag:\n{Q_ROW}\nreal:\n{I_ROW}\n",
    "rows-assigned.txt": f"I=[{I_ROW}];\nQ=[{Q_ROW}];\n",
    "rows-pandas.csv": f",{COUNT}\n0,{I_ROW}\n1,{Q_ROW}\n",
    "rows.json": json.dumps(PAIRS.T.tolist()),
    "rows-indented.json": json.dumps(PAIRS.T.tolist(), indent=1),
    "rows-printed.txt": np.array2string(PAIRS.T, threshold=PAIRS.size),
    "rows-repr.txt": f"array({np.array2string(PAIRS.T, separator=', ', threshold=PAIRS.size)})",
    "rows-matrix.txt": f"[{I_ROW};\n{Q_ROW}]\n",
    "columns-printed.txt": np.array2string(PAIRS, threshold=PAIRS.size),
    "keys.json": json.dumps(KEYS),
    "keys-reversed.json": json.dumps({"title": "re " * 99, "q": KEYS["q"], "i": KEYS["i"], "n": 1}),
    "keys-indented.json": json.dumps(KEYS, indent=2),
    "rows.mat": written(savemat, {"iq": PAIRS.T}),
    "rows-fortran.npy": written(np.save, PAIRS.T),
    "one-row.csv": row(PAIRS.ravel()),
    "broken-row.csv": row(PAIRS[:2000].ravel()) + "\n" + row(PAIRS[2000:].ravel()),
    "cut.txt": lines("{} {}") + "-",
}


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def samples_of(path, dtype=None):
    return np.concatenate(list(open_recording(path, dtype).blocks))


def decode(path, **given):
    said = []
    bursts = list(read_bursts(path, Given(**given), phy.decode_blocks, said.append))
    return [burst.start for burst in bursts if burst.crc_ok], " ".join(said)


def recorded(up, down, offset):
    """At another rate, `offset` cycles per sample off centre, and with DC."""
    samples = signal.resample(SIGNAL, len(SIGNAL) * up // down)
    samples = samples * np.exp(2j * np.pi * offset * np.arange(len(samples))) + 3
    return samples.astype("<c8").tobytes()


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_samples(save, name):
    np.testing.assert_array_equal(samples_of(save(name, FORMS[name])), SAMPLES)


@pytest.mark.gnuradio
def test_what_the_file_meta_sink_writes(save, tmp_path):
    script = """
import numpy, pmt
from gnuradio import blocks, gr
graph, source = gr.top_block(), blocks.vector_source_c(numpy.fromfile("in", "c8"))
extra = pmt.to_pmt({"rx_freq": 2412e6})
sinks = [
    blocks.file_meta_sink(8, name, 25e6, 1, blocks.GR_FILE_FLOAT, True, 1000, extra, detached)
    for name, detached in (("inline", False), ("detached", True))
]
for sink in sinks:
    graph.connect(source, sink)
graph.run()
for sink in sinks:
    sink.close()
"""
    save("in", raw("<f4"))
    argv, env = python_command("unused")
    subprocess.run([argv[0], "-c", script], cwd=tmp_path, env=env, check=True)
    for name in ("inline", "detached"):
        recording = open_recording(tmp_path / name)
        assert (recording.rate_hz, recording.centre_hz) == (25e6, 2412e6)
        np.testing.assert_array_equal(np.concatenate(list(recording.blocks)), SAMPLES)
    inline = (tmp_path / "inline").read_bytes()
    start = inline.index(raw("<f4")[:8000])
    killed = inline[:start].replace(struct.pack(">Q", 8000), bytes(8)) + raw("<f4")
    np.testing.assert_array_equal(samples_of(save("killed", killed)), SAMPLES)


def test_format_takes_aliases_and_never_reads_a_header(save):
    aliases = [formats.required(name, "") for name in ("cs8", "sc16", "fc32", "complex128", "u8")]
    assert aliases == ["<i1", "<i2", "<f4", "<f8", "<u1"]
    np.testing.assert_array_equal(samples_of(save("a.wav", WAV), "<i2"), SAMPLES)
    with pytest.raises(InputError, match="contradicts --format cf32"):
        open_recording(save("a.wav", WAV), "<f4")


@pytest.mark.parametrize("meta", ['{"_metadata": {}}', "{", '{"global": {"core:datatype": "iq"}}'])
def test_format_overrides_unusable_metadata(save, meta):
    save("a.sigmf-meta", meta)
    with pytest.raises(InputError, match="give --format"):
        open_recording(path := save("a.sigmf-data", raw("<i2")))
    starts, said = decode(path, dtype="<i2")
    assert starts == STARTS and "overrides unusable metadata" in said


@pytest.mark.parametrize(
    ("name", "content"),
    [("ci16", raw("<i2")), ("ci8", raw("i1")), ("cu8", raw("u1", 128))],
    ids=len,
)
def test_a_format_that_nothing_states_is_found(save, name, content):
    starts, said = decode(save("air.bin", content))
    assert starts == STARTS and f"as raw {name};" in said


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (written(wavfile.write, 8000, np.zeros(9, "i2")), "2 channels"),
        (WAV[:30], "cut off"),
        (written(np.save, np.zeros((99, 2), complex)), r"shape \(99, 2\)"),
        (written(np.save, np.array([{}])), "not samples"),
        (written(savemat, {"x": np.zeros(9)}), "no variable is a complex"),
        (b"MATLAB 7.3 MAT-file" + bytes(999), "-v7"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5"),
        (FORMS["a.sigmf.gz"][:-999], "cut off"),
        ("1 2\n3 4\n5 x\n7 8\n", "line 3: '5 x'"),
        ("I" + " 1" * 20 + "\nQ" + " 1" * 19, "20 values of I, but line 2 has 19 of Q"),
        ("1," * 19 + ",\n" + "1," * 20, "19 values of I, but line 2 has 20 of Q"),
        ("1 " * 20 + "\n" + "1 " * 19 + "x", "line 2: 'x' is no sample"),
        ("1," * 20 + "\n#N/A" + ",1" * 19, "line 2: '#N/A' is no sample"),
        ("#DIV/0!," * 40 + "\n" + "1," * 40, "line 1: '#DIV/0!' is no sample"),
        ("#N/A\n1\n2\n3\n", "line 1: '#N/A' is no sample"),
        ("1,2\n#N/A,4\n5,6\n", "line 2: '#N/A 4' is no sample"),
        ("[[" + "1 1\n" * 50 + "]\n[" + "1 1\n" * 49 + "1]]", "line 52 has 99 of Q"),
        (str(np.ones((2, 999))), "samples that were left out"),
        ("1 2 3 4\n5 6 7 8\n", "Name them I and Q"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(save, content, reason):
    with pytest.raises(InputError, match=f"air.*{reason}"):
        samples_of(save("air", content))


def test_the_limit_on_a_matlab_file_is_on_the_unpacked_size(save, monkeypatch):
    monkeypatch.setattr(arrays, "MAX_LOADED_BYTES", 20_000)
    assert len(FORMS["a.mat"]) < 20_000
    with pytest.raises(InputError, match="limit of 20,000 bytes"):
        open_recording(save("a.mat", FORMS["a.mat"]))


@pytest.mark.parametrize("name", ["wav.bin", "a.npy", "a.npz", "a.sigmf.gz", "named.csv"])
def test_a_damaged_header_is_read_or_refused(save, name):
    for at in range(0, 120, 5):
        damaged = bytearray(FORMS[name])
        damaged[at] ^= 0x1F
        with contextlib.suppress(InputError):
            assert all(b.dtype == "c8" for b in open_recording(save(name, bytes(damaged))).blocks)


@pytest.mark.parametrize(
    ("up", "down", "offset_hz", "known"),
    [
        (5, 4, 0, {}),
        (2, 1, -5e6, {"centre": 2442e6}),
        (
            2,
            1,
            7e6,
            {"annotations": [{"core:freq_lower_edge": -3e6, "core:freq_upper_edge": 17e6}]},
        ),
    ],
)
def test_metadata_gives_the_rate_and_the_offset(save, up, down, offset_hz, known):
    rate = 20e6 * up / down
    save("a.sigmf-data", content := recorded(up, down, offset_hz / rate))
    starts, said = decode(save("a.sigmf-meta", metadata(rate, **known)))
    assert starts == [start * up // down for start in STARTS]
    assert f"resampled from {rate / 1e6:g} MS/s to 20" in said
    assert decode(save("a.cf32", content), rate_hz=rate, offset_hz=offset_hz)[0] == starts


@pytest.mark.parametrize("rate", [1e6, 25e6])
def test_bursts_that_fill_another_rate_are_not_resampled(save, rate):
    save("a.sigmf-data", raw("<f4"))
    assert decode(save("a.sigmf-meta", metadata(rate))) == (STARTS, "")


@pytest.mark.parametrize(
    ("content", "given", "advice", "fix"),
    [
        (PAIRS[:, ::-1].astype("<f4").tobytes(), {}, "add --swap-iq", {"swap": True}),
        (raw("<i2"), {}, "try --format ci16", {"dtype": "<i2"}),
        (recorded(2, 1, 0), {}, "try --rate 40e6", {"rate_hz": 40e6}),
        (recorded(2, 1, 0.2), {"rate_hz": 40e6}, "try --offset 8e6", {"offset_hz": 8e6}),
    ],
    ids=["swap", "format", "rate", "offset"],
)
def test_when_nothing_decodes_the_option_that_helps_is_named(save, content, given, advice, fix):
    starts, said = decode(path := save("a.cf32", content), **given)
    assert not starts and "read as raw cf32" in said and advice in said
    assert len(decode(path, **given, **fix)[0]) == 3


@pytest.mark.parametrize("rate", [25e6, 30.72e6, 19.2e6])
def test_tuning_does_not_depend_on_the_blocks_and_keeps_a_tone(rate):
    tone = np.exp(2j * np.pi * (0.5e6 + 8e6) / rate * np.arange(60_000)).astype("c8")
    blocks = np.split(tone, [9000, 9001, 9001, 9100, 30_000])
    tuned = np.concatenate(list(Tuning(rate, 20e6, 0.5e6).apply(iter(blocks))))
    assert len(tuned) == np.ceil(60_000 * 20e6 / rate)
    expected = np.exp(2j * np.pi * 8e6 / 20e6 * np.arange(len(tuned)))
    assert np.abs(tuned - expected)[50:-50].max() < 0.005


def test_tuning_holds_only_a_few_blocks():
    blocks = (np.ones(10_000, "c8") for _ in range(200))
    tracemalloc.start()
    count = sum(map(len, Tuning(25e6, 20e6, 1e6).apply(blocks)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 1_600_000 and peak < 2_000_000
