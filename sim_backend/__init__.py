"""Everything that stands in for the world: channels, traffic, media and the slot model."""

from mac.moved import OldPaths

__getattr__ = OldPaths(
    "sim_backend",
    {
        "channel": "fading interference",
        "ledger": "airtime entries referee timeline transit",
        "media": "air decoding distortion impairments knots link noise propagation",
        "traffic": "feeder source",
    },
).attribute
