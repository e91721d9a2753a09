"""Rehearses every radio preset in the filled frame: `python -m benchmarks.presets`.

Two stations have full queues both ways, on the virtual radio with that preset's device and a slowed
clock. Their clocks are 10 ppm from the access point's. The gains are those of a bench with cables.
"""

import argparse
from typing import Any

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
LINKS_DB = ((12, 12), (55, 55), (55, 30), (37, 12))  # the SNRs of the two stations
STRONGEST_DBFS = -20


def rehearsal(preset: str) -> dict[str, object]:
    """The keys that move a preset onto the virtual radio, with full queues both ways."""
    tx_db, rx_db = GAINS_DB[preset]
    keys: dict[str, object] = {"radio.virtual.enabled": True, "radio.frequency_hz": 915e6}
    keys |= {"radio.tx_gain_db": tx_db, "radio.rx_gain_db": rx_db}
    keys |= {"radio.virtual.nodes": {1: {"ppm": 10}, 2: {"ppm": -10}}}
    return keys | {"traffic.kind": "saturated", "traffic.direction": "both"}


def with_links(config: dmw.Config, snrs_db: tuple[float, ...]) -> dmw.Config:
    """Set the path losses that give the stations these SNRs, and a gain that does not clip."""
    radio = config.radio
    assert radio.tx_gain_db is not None and radio.rx_gain_db is not None
    lossless_db = radio.tx_gain_db - radio.backoff_db - radio.virtual.noise_db
    rx_db = min(radio.rx_gain_db, STRONGEST_DBFS - radio.virtual.noise_db - max(snrs_db))
    keys: dict[str, Any] = {"radio.rx_gain_db": rx_db}
    for station, snr_db in enumerate(snrs_db, 1):
        losses = dict.fromkeys(("uplink_loss_db", "downlink_loss_db"), lossless_db - snr_db)
        keys[f"radio.virtual.nodes.{station}"] = losses
    keys["radio.virtual.leakage_loss_db"] = lossless_db - max(snrs_db) - 8  # its own are strongest
    return dmw.load_config(config, keys)


def figures(config: dmw.Config) -> list[str]:
    result = dmw.run(config, save=False)
    summary, goodput_bps = result.summary, result.summary["goodput_bps"]
    phy_bps = config.phy.sample_rate * MCS[-1].data_bits / SYMBOL_SAMPLES
    idle = summary["decisions"]["by_truth"]["idle"]
    return [
        f"{goodput_bps / 1e6:.2f}",
        f"{goodput_bps / phy_bps:.0%}",
        f"{summary['fairness'] or 0:.2f}",
        ", ".join(summary["starved"]) or "none",
        f"{idle['collision']} of {sum(idle.values())}",
        f"{summary['interference']:.1%}",
        f"{summary['late_bursts'] / summary['testbed']['bursts']:.1%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=list(GAINS_DB))
    parser.add_argument("--seconds", type=float, default=2, help="of air")
    parser.add_argument(
        "--links", nargs="+", metavar="DB,DB", default=[f"{a},{b}" for a, b in LINKS_DB]
    )
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    titles = ["Mbit/s", "Of the PHY's rate", "Fairness", "Starved", "Idle heard as busy"]
    print_header(["Preset", "SNRs, dB", *titles, "Quiet windows disturbed", "Late"])
    for preset in arguments.presets:
        keys = rehearsal(preset) | {"duration": arguments.seconds, "warmup": 0.25}
        keys["policy.weight"] = "proportional-fair"  # Max-Weight gives a weak full queue nothing
        config = dmw.load_config({"extends": [preset, "filled"]}, keys)
        config = dmw.load_config(config, parse_overrides(arguments.set))
        for links in arguments.links:
            snrs_db = tuple(map(float, links.split(",")))
            print_row([preset, links, *figures(with_links(config, snrs_db))])


if __name__ == "__main__":
    main()
