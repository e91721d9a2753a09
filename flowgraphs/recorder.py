"""Writes IQ as a SigMF recording that is valid at every moment, so a kill leaves it readable."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

FORMAT_VERSION = "1.0.0"  # of the keys that begin with "dmw:"
_CLOSING = b"\n]}\n"
_SAMPLE_BYTES = 8
_GAP_SAMPLES = 80
_RESERVE_BYTES = 50_000_000  # left on the disk for the results of the run


class Annotation(NamedTuple):
    """One burst. `start` counts from the first of the samples that it came with."""

    start: int
    samples: int
    label: str
    mcs: int
    snr_db: float | None = None


class Recorder:
    """Appends pieces of IQ to STEM.sigmf-data and their bursts to STEM.sigmf-meta.

    At `max_bytes` for both files together, or on a full disk, it stops and the run goes on.
    """

    def __init__(
        self, stem: str, sample_rate_hz: float, max_bytes: int, frequency_hz: float | None = None
    ) -> None:
        self._max_bytes = max_bytes
        self._at_limit = f"it reached capture.max_bytes ({max_bytes:,})"
        self._data_bytes = self._bursts = 0
        self._stopped: str | None = None
        self._files: list[int] = []
        head = _head(sample_rate_hz, frequency_hz)
        self._meta_bytes = len(head)  # without the closing brackets
        try:
            for suffix in (".sigmf-data", ".sigmf-meta"):
                self._files.append(
                    os.open(stem + suffix, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
                )
            _write(self._files[1], head + _CLOSING, 0)
            free = shutil.disk_usage(stem + suffix).free
            if (room := free - min(free // 4, _RESERVE_BYTES)) < max_bytes:
                self._max_bytes, self._at_limit = room, "the disk is nearly full"
        except OSError as error:
            self._stop(f"cannot write {stem}{suffix}: {error.strerror}")

    def add(self, time: int, samples: np.ndarray, bursts: Iterable[Annotation]) -> None:
        """Append samples that began at `time` on the radio's clock."""
        if not self._files:
            return
        data = samples.astype("<c8", copy=False).tobytes()
        entries = [self._entry(time, burst) for burst in sorted(bursts, key=lambda b: b.start)]
        text = "".join(f",\n{entry}" for entry in entries).encode()[0 if self._bursts else 1 :]
        total = self._data_bytes + len(data) + self._meta_bytes + len(text) + len(_CLOSING)
        if total > self._max_bytes:
            return self._stop(self._at_limit)
        data_file, meta_file = self._files
        try:
            # Samples first, and then one write that moves the closing brackets.
            _write(data_file, data, self._data_bytes)
            _write(meta_file, text + _CLOSING, self._meta_bytes)
        except OSError as error:
            with contextlib.suppress(OSError):
                os.ftruncate(data_file, self._data_bytes)
                os.ftruncate(meta_file, self._meta_bytes + len(_CLOSING))
                _write(meta_file, _CLOSING, self._meta_bytes)
            return self._stop(str(error.strerror))
        self._data_bytes += len(data)
        self._meta_bytes += len(text)
        self._bursts += len(entries)

    def add_sent(self, time: int, samples: np.ndarray, mcs: int) -> None:
        """Append a burst as it went to the transmitter, with silence on both sides."""
        burst = Annotation(_GAP_SAMPLES, len(samples), "sent", mcs)
        self.add(time - _GAP_SAMPLES, np.pad(samples, _GAP_SAMPLES), [burst])

    def status(self) -> dict[str, Any]:
        """`stopped` says why the recording ended early, or is None."""
        samples = self._data_bytes // _SAMPLE_BYTES
        return {"samples": samples, "bursts": self._bursts, "stopped": self._stopped}

    def close(self) -> None:
        while self._files:
            os.close(self._files.pop())

    def _stop(self, reason: str) -> None:
        self._stopped = reason
        self.close()

    def _entry(self, time: int, burst: Annotation) -> str:
        entry: dict[str, Any] = {
            "core:sample_start": self._data_bytes // _SAMPLE_BYTES + burst.start,
            "core:sample_count": burst.samples,
            "core:label": burst.label,
            "dmw:time": time + burst.start,
            "dmw:mcs": burst.mcs,
        }
        if burst.snr_db is not None:
            entry["dmw:snr_db"] = round(burst.snr_db, 1)
        return json.dumps(entry)


def _head(sample_rate_hz: float, frequency_hz: float | None) -> bytes:
    """The metadata up to the opening bracket of the annotations."""
    capture = {"core:sample_start": 0} | ({"core:frequency": frequency_hz} if frequency_hz else {})
    document = {
        "global": {
            "core:datatype": "cf32_le",
            "core:version": "1.0.0",
            "core:sample_rate": sample_rate_hz,
            "core:recorder": "dmw",
            "core:description": "An access point's bursts and receive windows, without the time "
            "between them. dmw:time is a burst's first sample on the radio's clock.",
            "core:extensions": [{"name": "dmw", "version": FORMAT_VERSION, "optional": True}],
        },
        "captures": [capture],
        "annotations": [],
    }
    return json.dumps(document, indent=1).removesuffix("]\n}").encode()


def _write(file: int, data: bytes, at: int) -> None:
    while data:
        written = os.pwrite(file, data, at)
        data, at = data[written:], at + written
