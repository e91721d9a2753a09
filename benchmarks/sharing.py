"""Who gets the air in the filled frame, on `link`: `python -m benchmarks.sharing`."""

from typing import Any

Keys = dict[str, Any]

NETWORK = {"extends": "filled", "backend": "link", "timing": {"turnaround": "5 ms"}}
STEADY = {"channel.fading": "none"}

URGENT = STEADY | {
    "stations": 24,
    "duration": 8,
    "policy.weight": "m-lwdf",
    "channel.snr_db": 25,
    "flows": [
        {"name": "urgent", "stations": list(range(1, 9)), "packets_per_second": 40}
        | {"deadline": "100 ms", "priority": 1000},
        {"name": "bulk", "stations": list(range(9, 25)), "kind": "saturated"},
    ],
}
_UPDATES = {"kind": "saturated", "newest_only": True}
FRESH = STEADY | {
    "stations": 48,
    "duration": 6,
    "warmup": 0.2,
    "policy.weight": "age",
    "channel.snr_db": 12,
    "flows": [
        {"name": "priority", "stations": list(range(1, 9)), "priority": 9} | _UPDATES,
        {"name": "others", "stations": list(range(9, 49))} | _UPDATES,
    ],
}
VIDEO = {
    "stations": 16,
    "duration": 10,
    "policy.weight": "m-lwdf",
    "channel": {"fading": "rician", "k_factor": 2, "snr_db": [16, 12], "doppler_hz": 2},
    "flows": [{"name": "video", "packets_per_second": 28, "deadline": "250 ms"}],
}
