"""Rehearses every radio preset in the filled frame: `python -m benchmarks.presets`.

Two stations have full queues both ways, on the virtual radio with that preset's device and a slowed
clock. The gains are those that the preset suggests, but a daughterboard's is 5 dB above its lowest.
"""

import argparse

import dmw
from benchmarks.table import print_header, print_row
from dmw.config.load import parse_overrides
from mac.wire.ofdm import MCS, SYMBOL_SAMPLES

GAINS_DB = {  # transmit and receive
    "usrp-b2xx": (40, 30),
    "usrp-n2xx": (5, 15),
    "usrp-x3xx": (5, 15),
    "limesdr": (20, 30),
    "limesdr-mini": (20, 30),
    "bladerf": (20, 30),
    "pluto": (50, 30),
}


def rehearsal(preset: str) -> dict[str, object]:
    """The keys that move a preset onto the virtual radio, with full queues both ways."""
    tx_db, rx_db = GAINS_DB[preset]
    keys: dict[str, object] = {"radio.virtual.enabled": True, "radio.frequency_hz": 915e6}
    keys |= {"radio.tx_gain_db": tx_db, "radio.rx_gain_db": rx_db}
    keys |= {"radio.virtual.nodes": {1: {"ppm": 10}, 2: {"ppm": -10}}}
    return keys | {"traffic.kind": "saturated", "traffic.direction": "both"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=list(GAINS_DB))
    parser.add_argument("--seconds", type=float, default=1.5, help="of air")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    print_header(["Preset", "Mbit/s", "Of the PHY's rate", "Fairness", "Late", "Overflows"])
    for preset in arguments.presets:
        keys = rehearsal(preset) | {"duration": arguments.seconds, "warmup": 0.25}
        config = dmw.load_config({"extends": [preset, "filled"]}, keys)
        config = dmw.load_config(config, parse_overrides(arguments.set))
        summary = dmw.run(config, save=False).summary
        goodput_bps, testbed = summary["goodput_bps"], summary["testbed"]
        phy_bps = config.phy.sample_rate * MCS[-1].data_bits / SYMBOL_SAMPLES
        figures = f"{goodput_bps / 1e6:.2f}", f"{goodput_bps / phy_bps:.0%}"
        fairness, late = summary["fairness"] or 0, summary["late_bursts"] / testbed["bursts"]
        print_row([preset, *figures, f"{fairness:.2f}", f"{late:.1%}", testbed["overflows"]])


if __name__ == "__main__":
    main()
