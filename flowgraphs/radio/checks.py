"""What both front ends ask of a device. Each refusal names the key to change."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from mac.radio import RadioError

_LOCK_S = 5.0
_TUNING_ERROR = 1e-3  # of the sample rate: a sixteenth of the subcarrier spacing


def choose(
    settings: dict[str, Any], key: str, choices: Sequence[str], select: Callable[[str], None]
) -> None:
    """Select the named port or source, unless the key is null. Some drivers ignore a wrong name."""
    name = settings[key]
    if name is None or (name == "internal" and not choices):
        return
    if name not in choices:
        raise RadioError(f"radio.{key} is {name!r}; the device has {', '.join(choices) or 'none'}")
    select(name)


def gain(settings: dict[str, Any], key: str, lowest_db: float, highest_db: float) -> float:
    if not lowest_db <= settings[key] <= highest_db:
        raise RadioError(
            f"radio.{key} is {settings[key]:g}; the device has {lowest_db:g} to {highest_db:g} dB"
        )
    return settings[key]


def wait_for_reference(settings: dict[str, Any], locked: Callable[[], bool]) -> None:
    if settings["clock_source"] in (None, "internal"):
        return
    deadline = time.monotonic() + _LOCK_S
    while not locked():
        if time.monotonic() > deadline:
            raise RadioError(
                f"the device did not lock to the clock source {settings['clock_source']!r}. "
                "Connect the reference, or set radio.clock_source to internal."
            )
        time.sleep(0.05)


def read_back(settings: dict[str, Any], actual: dict[str, Any]) -> None:
    """Drivers clip a frequency to their range and say nothing."""
    rate_hz = actual["rx_sample_rate_hz"]
    for side in ("tx", "rx"):
        tuned_hz = actual[f"{side}_frequency_hz"]
        if abs(tuned_hz - settings["frequency_hz"]) > _TUNING_ERROR * rate_hz:
            raise RadioError(
                f"radio.frequency_hz is {settings['frequency_hz'] / 1e6:.9g} MHz, "
                f"but the device tuned to {tuned_hz / 1e6:.9g} MHz"
            )
    if abs(actual["tx_sample_rate_hz"] / rate_hz - 1) > 1e-9:
        raise RadioError(
            f"the device sends {actual['tx_sample_rate_hz']:.9g} samples a second but receives "
            f"{rate_hz:.9g}. Choose another phy.sample_rate."
        )
