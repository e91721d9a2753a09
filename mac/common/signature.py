"""A few bits that sum up a node's settings, so that a station notices when its own differ.

On radios every host reads its own config, and every control burst carries the access point's.
"""

import zlib
from dataclasses import astuple

from mac.common.settings import Settings

POLICY, TIMING, PARAMETERS = "policy", "timing", "parameters"
_MASKS = {POLICY: 0xFFF0_0000, TIMING: 0x000F_FF00, PARAMETERS: 0x0000_00FF}


def signature_of(settings: Settings) -> int:
    policy = settings.policy
    parts = {
        POLICY: (policy.name, getattr(policy.weight, "__name__", "")),
        TIMING: (astuple(settings.timing), [(r.mcs, float(r.packets)) for r in settings.rates]),
        PARAMETERS: tuple(settings.parameters),
    }
    return sum(zlib.crc32(repr(parts[name]).encode()) & mask for name, mask in _MASKS.items())


def first_difference(ours: int, theirs: int) -> str | None:
    """The part in which two signatures differ. Another policy also changes the later parts."""
    return next((name for name, mask in _MASKS.items() if (ours ^ theirs) & mask), None)
