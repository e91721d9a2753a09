"""Arrays that numpy or MATLAB saved."""

import io
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dmw.errors import InputError
from dmw.traces.iq.recording import Recording, hertz
from dmw_phy.samples import read_samples

NPY = b"\x93NUMPY"
MAT = b"MATLAB "
MAX_LOADED_BYTES = 2_000_000_000  # of what cannot be read piece by piece

_BLOCK_SAMPLES = 1 << 18
_MOST_CHANNELS = 16  # an axis this short counts antennas, not time
_I_AND_Q = (("i", "q"), ("re", "im"), ("real", "imag"))
_RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate", "rate", "sr")
_CENTRE_NAMES = ("fc", "centerfrequency", "centrefrequency", "centerfreq", "inputcenter")


def read_npy(file: io.BufferedReader, path: Path) -> Recording:
    npy = np.lib.format
    try:
        old = npy.read_magic(file) == (1, 0)
        shape, fortran, item = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
            file
        )
    except Exception as error:  # numpy passes on whatever its parser raises
        raise InputError(f"{path}: a damaged .npy header ({error!s:.100})") from None
    size = math.prod(shape) * item.itemsize
    axes = [length for length in shape[:: -1 if fortran else 1] if length != 1] or [1]
    if len(item.names or ()) == 2 and item[0] == item[1] and item.itemsize == 2 * item[0].itemsize:
        item, axes = item[0], [*axes, 2]
    if item.kind not in "cfiu" or min(axes) < 0:
        raise InputError(f"{path}: holds {item}, not samples; save an array of complex numbers")
    is_complex = item.kind == "c"
    dtype = np.dtype(f"{item.byteorder}f{item.itemsize // 2}" if is_complex else item).str
    dtype = dtype.replace("|", "<")
    if (len(axes) == 1) or (axes[-1] > _MOST_CHANNELS if is_complex else axes[-1] == 2):
        note = "its real values are taken as I and Q in turn" * (len(axes) == 1 and not is_complex)
        note = "its rows are taken one after the other" if len(axes) + is_complex > 2 else note
        return Recording("numpy", dtype, read_samples(file, dtype, size), note=note)
    if is_complex or len(axes) > 2 or axes[0] != 2:
        raise _wrong_shape(path, shape)
    if size > MAX_LOADED_BYTES:
        raise _too_large(path)
    if len(data := file.read(size)) < size:
        raise InputError(f"{path}: cut off, and Q comes after all of I")
    return Recording("numpy", dtype, blocks_of(*np.frombuffer(data, dtype).reshape(2, -1)))


def read_mat(file: io.BufferedReader, path: Path) -> Recording:
    if file.peek().startswith(MAT + b"7.3"):
        raise InputError(f"{path}: a MATLAB 7.3 file, which is HDF5; save it again with -v7")
    variables = _load_mat(file, path)
    named = {name.lower().replace("_", ""): value for name, value in variables.items()}
    scalars = {name: hertz(value.item()) for name, value in named.items() if value.size == 1}
    rate, centre = (
        next(filter(None, map(scalars.get, names)), None) for names in (_RATE_NAMES, _CENTRE_NAMES)
    )
    if not rate and (step_s := scalars.get("xdelta")):  # as Keysight's analysers save it
        rate = 1 / step_s
    what, blocks = _samples({name: one for name, one in variables.items() if one.size > 1}, path)
    return Recording("MATLAB", None, blocks, rate, centre, note=f"the samples are in {what}")


def _load_mat(file: io.BufferedReader, path: Path) -> dict[str, np.ndarray]:
    """The arrays of numbers. Other variables are not unpacked, since their size is not stated."""
    from scipy.io import loadmat, whosmat  # slow to load

    if len(data := file.read(MAX_LOADED_BYTES + 1)) > MAX_LOADED_BYTES:
        raise _too_large(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            sizes = {
                name: 16 * math.prod(shape)
                for name, shape, kind in whosmat(io.BytesIO(data))
                if kind in ("double", "single") or "int" in kind
            }
            if sum(sizes.values()) > MAX_LOADED_BYTES:
                raise _too_large(path)
            loaded: dict[str, Any] = loadmat(io.BytesIO(data), variable_names=list(sizes))
            return {name: np.squeeze(loaded[name]) for name in sizes}
    except InputError:
        raise
    except Exception as error:  # as does scipy
        raise InputError(f"{path}: a damaged MATLAB file ({error!s:.100})") from None


def _samples(arrays: dict[str, np.ndarray], path: Path) -> tuple[str, Iterator[np.ndarray]]:
    """The longest complex array; or else I and Q, by name or side by side."""
    lower = {name.lower(): name for name in arrays}
    names = [name for name in arrays if arrays[name].dtype.kind == "c"]
    for i, q in (map(lower.get, pair) for pair in _I_AND_Q):
        if not names and i and q and arrays[i].shape == arrays[q].shape:
            return f"{i} and {q}", blocks_of(arrays[i].ravel("F"), arrays[q].ravel("F"))
    names = names or [name for name, one in arrays.items() if one.ndim == 2 and 2 in one.shape]
    if not names:
        raise InputError(f"{path}: no variable is a complex array; save the samples as one")
    name = max(names, key=lambda name: arrays[name].size)
    array, what = (
        arrays[name],
        f"variable {name}" + f", the longest of {len(names)}" * (len(names) > 1),
    )
    if array.dtype.kind != "c":
        return what, blocks_of(*(array if len(array) == 2 else array.T))
    if array.ndim > 1:
        if array.ndim > 2:
            raise _wrong_shape(path, array.shape)
        along_rows = len(array) <= _MOST_CHANNELS
        array = array.ravel("C" if along_rows else "F")
        what += f", {'row' if along_rows else 'column'} after {'row' if along_rows else 'column'}"
    return what, blocks_of(array.real, array.imag)


def blocks_of(i: np.ndarray, q: np.ndarray) -> Iterator[np.ndarray]:
    for at in range(0, len(i), _BLOCK_SAMPLES):
        pairs = np.column_stack([part[at : at + _BLOCK_SAMPLES] for part in (i, q)])
        with np.errstate(all="ignore"):
            pairs = pairs.astype(np.float32)
        yield pairs.view(np.complex64).ravel()


def _wrong_shape(path: Path, shape: tuple[int, ...]) -> InputError:
    return InputError(f"{path}: an array of shape {shape}; save one channel, as complex numbers")


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path}: over the limit of {MAX_LOADED_BYTES:,} bytes, once unpacked, for what must be "
        "loaded whole; save the samples as raw cf32"
    )
