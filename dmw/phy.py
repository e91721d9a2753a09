"""The PHY on arrays and files. Without the compiled kernels, decoding needs GNU Radio's Python."""

import json
import operator
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from threading import Thread
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from dmw.errors import InputError, RunError
from dmw.testbed.devices.gnuradio import python_command
from dmw_phy import Burst, calibration, kernels, modulate, with_crc
from dmw_phy.samples import with_pauses
from dmw_phy.stream import receive_stream
from dmw_phy.transmitter import DEFAULT_SCRAMBLER
from mac.wire.ofdm import CRC_BYTES, MAX_PSDU_BYTES


def encode(
    payload: bytes, mcs: int = 0, *, crc: bool = True, scrambler: int = DEFAULT_SCRAMBLER
) -> np.ndarray:
    """The samples of one 802.11a/g burst: complex64, of mean power 1.

    Parameters:
        payload: Up to 4,091 bytes, or 1 to 4,095 without the CRC.
        mcs: 0 (BPSK 1/2) to 7 (64-QAM 3/4).
        crc: Whether to append the CRC-32 that a receiver checks.
        scrambler: The scrambler's first state, 1 to 127.

    Examples:
        >>> samples = encode(b"Hello", mcs=3)
        >>> samples.shape, samples.dtype
        ((560,), dtype('complex64'))
    """
    if not isinstance(payload, bytes | bytearray | memoryview):
        raise InputError(f"the payload must be bytes, not {type(payload).__name__}")
    psdu = with_crc(bytes(payload)) if crc else bytes(payload)
    if crc and len(psdu) > MAX_PSDU_BYTES:
        most, given = MAX_PSDU_BYTES - CRC_BYTES, len(psdu) - CRC_BYTES
        raise InputError(f"a payload holds at most {most} bytes beside its CRC, not {given}")
    try:
        return modulate(psdu, operator.index(mcs), operator.index(scrambler))
    except TypeError:
        raise InputError("mcs and scrambler must be whole numbers") from None
    except ValueError as error:
        raise InputError(str(error)) from None


def decode(samples: ArrayLike) -> list[Burst]:
    """Every 802.11a/g burst that lies wholly in the samples, in order, even if its CRC fails.

    Parameters:
        samples: Complex, in one dimension, of any length and scale. The sample rate is 64 times the
            subcarrier spacing.

    Examples:
        >>> rng = np.random.default_rng(1)
        >>> sent = np.pad(encode(b"Hello", mcs=3), 100)
        >>> noise = rng.normal(0, 0.07, (len(sent), 2)) @ [1, 1j]
        >>> [burst] = decode(sent + noise)
        >>> burst.start, burst.mcs, burst.crc_ok, burst.payload, round(burst.snr_db)
        (100, 3, True, b'Hello', 20)
    """
    if isinstance(samples, str | os.PathLike):
        raise InputError("decode takes an array; for a file, run: dmw phy decode FILE")
    array = np.asarray(samples)
    if array.ndim != 1:
        raise InputError(f"the samples must have one dimension, not the shape {array.shape}")
    if array.size and array.dtype.kind != "c":
        raise InputError(
            f"the samples must be complex, not {array.dtype}. "
            "For interleaved I and Q, give samples[::2] + 1j * samples[1::2]"
        )
    with np.errstate(over="ignore"):  # what single precision cannot hold counts as zero
        return list(decode_blocks(iter([array])))


def decode_blocks(blocks: Iterator[np.ndarray], live: bool = False) -> Iterator[Burst]:
    """The bursts in a stream, in bounded memory. If it is `live`, they come without delay."""
    if kernels.library():
        yield from receive_stream(with_pauses(blocks) if live else blocks)
        return
    reading, writing = os.pipe()
    errors: list[Exception] = []
    with open(reading, "rb") as stdin:
        Thread(target=_feed, args=(blocks, writing, errors), daemon=True).start()
        for fields in _in_gnuradio("decode", {"live": live}, stdin):
            yield Burst(**fields)._replace(psdu=bytes.fromhex(fields["psdu"]))
    if errors:
        raise errors[0]


def _feed(blocks: Iterator[np.ndarray], descriptor: int, errors: list[Exception]) -> None:
    with suppress(BrokenPipeError), open(descriptor, "wb") as pipe, np.errstate(over="ignore"):
        try:
            for block in blocks:
                pipe.write(np.ascontiguousarray(block, "<c8").data)
                pipe.flush()
        except Exception as error:  # noted before the pipe closes, and so before the job ends
            errors.append(error)


def calibrate(bursts: int, seed: int, progress: Callable[[float], None]) -> dict[str, Any]:
    """The content of curves.json, measured anew. `progress` is given the share that is done."""
    if kernels.library():
        return calibration.calibrate(bursts, seed, progress)
    for message in _in_gnuradio("calibrate", {"bursts": bursts, "seed": seed}):
        progress(message.get("progress", 1))
    return message


def _in_gnuradio(
    job: str, arguments: dict[str, Any], stdin: IO[bytes] | int = subprocess.DEVNULL
) -> Iterator[dict[str, Any]]:
    """The messages of a job in dmw_phy/__main__.py. Its arguments go by file, of any size."""
    with tempfile.TemporaryFile("w+") as request, tempfile.TemporaryFile() as errors:
        json.dump(arguments, request)
        request.seek(0)
        try:
            argv, env = python_command("dmw_phy", job, str(request.fileno()))
        except RunError as error:
            raise RunError(
                f"decoding needs the compiled kernels ({kernels.INSTALL_COMMAND}), "
                f"or else GNU Radio. {error}"
            ) from None
        with subprocess.Popen(
            argv,
            env=env,
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=errors,
            pass_fds=[request.fileno()],
        ) as process:
            try:
                yield from map(json.loads, process.stdout or ())
                process.wait()
            finally:
                process.kill()
        if process.returncode:
            errors.seek(0)
            reason = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise RunError(f"the PHY failed: {reason or f'exit status {process.returncode}'}")
