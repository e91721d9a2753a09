"""The usual delay of each device, transmit plus receive.

The figures are those that srsRAN 4G has calibrated, in its lib/src/radio/radio.cc. It has none for
a Pluto, which is given those of the B2xx because both have the same kind of chip.
"""

import numpy as np

_RATES_HZ = (1.92e6, 3.84e6, 5.76e6, 11.52e6, 15.36e6, 23.04e6)
_B2XX, _LIMESDR = (57, 60, 92, 120, 80, 160), (28, 51, 74, 78, 86, 102)
_SAMPLES = {  # at each of those rates
    "generic": (0, 0, 0, 0, 0, 0),
    "usrp-b2xx": _B2XX,
    "usrp-n2xx": (14, 32, 43, 54, 65, 80),
    "usrp-x3xx": (45, 45, 45, 45, 45, 45),
    "limesdr": _LIMESDR,
    "limesdr-mini": _LIMESDR,
    "bladerf": (16, 18, 16, 21, 14, 21),
    "pluto": _B2XX,
}


def usual_delay_samples(device: str, rate_hz: float) -> int:
    """Interpolate between the calibrated rates.

    >>> usual_delay_samples("usrp-b2xx", 4.8e6), usual_delay_samples("usrp-b2xx", 1e6)
    (76, 57)
    """
    return round(float(np.interp(rate_hz, _RATES_HZ, _SAMPLES[device])))
