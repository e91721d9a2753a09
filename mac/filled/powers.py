"""A linear prediction of the channel's power p, the SNR as a ratio, from the last control bursts.

    p[n + h] = c + a[0] p[n] + a[1] p[n - 1] + ... + a[7] p[n - 7] + error

The power of a fading channel has no frequency above twice the Doppler shift, so it can be predicted
through a fade and beyond. The amplitude cannot, because it has a sharp corner in every deep fade.
"""

import math
from operator import mul

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

HORIZONS, ORDER = 3, 8
FIT_PERIODS = 500  # how long a fit remembers
FIRST_FIT, REFIT_PERIODS = 24, 100  # counted in bursts heard
PRIOR_PERIODS = 1  # so much evidence that the power stays as it is steadies the first fits
WEAKEST_HEARD, FADED = 1.0, 0.4  # the power that a control burst needs, and a usual one below it
DOUBT = 2.0  # standard deviations by which a prediction must clear a fade to rule it out


class PowerPredictor:
    """Fits the coefficients by least squares now and then, and applies them in every period."""

    def __init__(self) -> None:
        self._powers: list[float] = []  # one for each period, the latest last
        self._coefficients: list[list[float]] = []  # by horizon: of the powers, and then c
        self._until_fit = FIRST_FIT

    def add(self, power: float) -> None:
        self._powers.append(power)
        self._until_fit -= 1
        if not self._until_fit:
            del self._powers[:-FIT_PERIODS]
            self._coefficients = _fitted(np.array(self._powers)).T.tolist()
            self._until_fit = min(len(self._powers) // 2, REFIT_PERIODS)

    def predict(self) -> list[float]:
        """The powers of the next `HORIZONS` periods, which may be below 0. Empty before a fit."""
        inputs = [*self._powers[-ORDER:], 1.0]
        return [sum(map(mul, row, inputs)) for row in self._coefficients]  # numpy is slower here

    def guess(self, missed: int, following: float, spread: float) -> None:
        """Add powers for bursts that were missed before one with the `following` power.

        A burst counts as faded if a fade is likely enough, where `spread` is the usual error of
        the amplitude. Otherwise it was late or disturbed, and the prediction stands in for it.
        """
        powers, coefficients = self._powers, self._coefficients
        most = max(following, *powers[-ORDER:])  # or guesses on guesses could grow without end
        for _ in range(min(missed, ORDER)):
            expected = self.predict()[0] if coefficients else powers[-1]
            expected = min(max(expected, 0.0), most)
            faded = math.sqrt(expected) - DOUBT * spread < WEAKEST_HEARD
            powers.append(FADED if faded else expected)
        if not faded and coefficients:
            # The last guess takes its share of the error in the prediction that rests on it.
            effect = coefficients[0][ORDER - 1]
            error = following - self.predict()[0]
            powers[-1] = max(expected + error * effect / (1 + effect**2), 0.0)


def _fitted(powers: np.ndarray) -> np.ndarray:
    """The coefficients that explain each change by the rises, and the height above the mean."""
    rows = sliding_window_view(powers, ORDER + HORIZONS)
    past, changes = rows[:, :ORDER], rows[:, ORDER:] - rows[:, ORDER - 1 : ORDER]
    to_inputs = np.eye(ORDER + 1, ORDER, -1) - np.eye(ORDER + 1, ORDER)
    to_inputs[-2:, -1] = 1.0, -powers.mean()
    inputs = past @ to_inputs[:-1] + to_inputs[-1]
    gram = inputs.T @ inputs
    gram += np.diag(gram.diagonal() * PRIOR_PERIODS / len(rows) + 1e-9)
    coefficients: np.ndarray = to_inputs @ np.linalg.solve(gram, inputs.T @ changes)
    coefficients[ORDER - 1] += 1
    return coefficients
