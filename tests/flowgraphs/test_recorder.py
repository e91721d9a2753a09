import errno
import os
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
import sigmf

from flowgraphs.recorder import Annotation, Recorder

PIECE = (np.arange(100) * (1 + 2j)).astype(np.complex64)
BURSTS = [Annotation(60, 30, "bad CRC", 2, 3.04), Annotation(10, 40, "received", 0, 12.0)]


def read(stem):
    recording = sigmf.fromfile(f"{stem}.sigmf-meta")
    recording.validate()
    return recording.read_samples(), recording.get_annotations()


def test_the_recording_is_valid_after_every_piece_without_closing(tmp_path):
    recorder = Recorder(str(tmp_path / "iq"), 5e6, 10**6, 915e6)
    recorder.add(0, PIECE, [])
    assert read(tmp_path / "iq")[1] == []
    recorder.add(2**40, PIECE, BURSTS)
    recorder.add_sent(2**41, PIECE, 3)
    samples, annotations = read(tmp_path / "iq")
    recorder.close()
    assert [(a["core:sample_start"], a["dmw:time"], a["core:label"]) for a in annotations] == [
        (110, 2**40 + 10, "received"),
        (160, 2**40 + 60, "bad CRC"),
        (280, 2**41, "sent"),
    ]
    assert np.array_equal(samples[100:200], PIECE)
    assert np.array_equal(samples[280:380], PIECE)


def test_both_files_together_stay_under_the_cap(tmp_path):
    recorder = Recorder(str(tmp_path / "iq"), 5e6, 10_000)
    for _ in range(50):
        recorder.add(0, PIECE, BURSTS)
    assert 8_800 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 10_000
    assert "max_bytes" in recorder.status()["stopped"]
    assert len(read(tmp_path / "iq")[1]) == recorder.status()["bursts"]


@pytest.mark.parametrize("room", [3, 803, 900])  # in the samples, and twice in the annotations
def test_a_full_disk_leaves_what_was_written(tmp_path, monkeypatch, room):
    recorder = Recorder(str(tmp_path / "iq"), 5e6, 10**6)
    recorder.add(0, PIECE, BURSTS)
    real_write = os.pwrite

    def write(file, data, at):
        nonlocal room
        size = os.fstat(file).st_size
        if not (fits := data[: size - at + room]):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        room -= max(0, at + len(fits) - size)
        return real_write(file, fits, at)

    monkeypatch.setattr(os, "pwrite", write)
    recorder.add(0, PIECE, BURSTS)
    recorder.add(0, PIECE, BURSTS)
    samples, annotations = read(tmp_path / "iq")
    assert (len(samples), len(annotations)) == (100, 2)
    assert "No space" in recorder.status()["stopped"]


def test_an_earlier_recording_is_not_overwritten(tmp_path):
    (tmp_path / "iq.sigmf-data").write_bytes(b"earlier")
    recorder = Recorder(str(tmp_path / "iq"), 5e6, 10**6)
    recorder.add(0, PIECE, [])
    assert "exists" in recorder.status()["stopped"]
    assert (tmp_path / "iq.sigmf-data").read_bytes() == b"earlier"


def test_room_is_left_on_the_disk_for_the_results(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=10_000))
    recorder = Recorder(str(tmp_path / "iq"), 5e6, 10**6)
    for _ in range(50):
        recorder.add(0, PIECE, BURSTS)
    assert 6_000 < sum(path.stat().st_size for path in tmp_path.iterdir()) <= 7_500
    assert "disk" in recorder.status()["stopped"]
