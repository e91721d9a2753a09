"""Array steps that numpy lacks, or does slowly in single precision."""

import numpy as np

TINY = np.float32(1e-35)  # keeps silence from dividing by zero


def phasors(radians: np.ndarray) -> np.ndarray:
    """exp(j radians), ten times as fast as numpy's complex exponential."""
    radians = radians.astype(np.float32, copy=False)
    result = np.empty(radians.shape, np.complex64)
    result.real = np.cos(radians)
    result.imag = np.sin(radians)
    return result


def power(values: np.ndarray) -> np.ndarray:
    return np.square(np.abs(values))


def energy(values: np.ndarray) -> np.ndarray:
    """The sum of power along the last axis, which must be contiguous."""
    parts = values.view(np.float32)
    return np.einsum("...i,...i->...", parts, parts)


def slices(values: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """Copies of `length` items from each start in the flattened, contiguous `values`."""
    shape, strides = (values.size - length + 1, length), (values.itemsize, values.itemsize)
    return np.ndarray(shape, values.dtype, values.data, strides=strides)[starts]


def peak(scores: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Where each row of scores peaks on an even grid, by a parabola through the best three."""
    best = scores[:, 1:-1].argmax(axis=1)
    left, middle, right = slices(scores, best + np.arange(0, scores.size, len(grid)), 3).T
    rise, fall = np.abs(middle - left), np.abs(middle - right)
    return grid[best + 1] + (rise - fall) / (rise + fall + TINY) * ((grid[1] - grid[0]) / 2)
