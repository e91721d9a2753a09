"""Chooses each node's gains, from what was heard with the present ones."""

import math

from dmw.config.schema import Config
from dmw.testbed.survey.links import Sounding
from dmw.testbed.survey.setting import Setting

ENOUGH_DB = 35  # over the noise. The highest MCS needs 18 dB, and the rest is for fades.
WANTED_DBFS = -25  # for the strongest link, which leaves room for its peaks and for fading
MOST_NOISE_DBFS = -35
SEARCHING_DBFS = -55  # the noise floor for a node that has heard nobody
SETTLED_DB = 2  # a smaller change of gain is not worth another round


def choose_gains(config: Config, sounding: Sounding) -> list[Setting]:
    """No transmit gain is above that of `config`, which is the user's own."""
    nodes = range(len(sounding.devices))
    transmit = [_transmit_gain(config, sounding, node) for node in nodes]
    changes_db = [transmit[n].value - sounding.devices[n]["tx_gain_db"] for n in nodes]
    receive = [_receive_gain(sounding, node, changes_db) for node in nodes]
    return [setting for pair in zip(transmit, receive, strict=True) for setting in pair]


def are_settled(gains: list[Setting], sounding: Sounding) -> bool:
    """Whether the devices of that sounding had about these gains."""
    had = [each[key] for each in sounding.devices for key in ("tx_gain_db", "rx_gain_db")]
    return all(abs(new.value - old) <= SETTLED_DB for new, old in zip(gains, had, strict=True))


def _transmit_gain(config: Config, sounding: Sounding, node: int) -> Setting:
    key, device = f"radio.nodes.{node}.tx_gain_db", sounding.devices[node]
    most_db = config.radio.device(node).tx_gain_db
    assert most_db is not None
    links = [sounding.links.get((node, peer)) for peer in sounding.peers(node)]
    over_noise_db = [link.over_noise_db for link in links if link]
    if len(over_noise_db) < len(links):
        return Setting(key, most_db, "the config's, because not every peer heard it")
    if config.radio.emulate_channel:
        return Setting(key, most_db, "the config's, because an emulated channel needs it all")
    at_most_db = min(over_noise_db) + most_db - device["tx_gain_db"]
    room_db = most_db - device["tx_gains_db"][0]
    lower_db = math.floor(min(at_most_db - ENOUGH_DB, room_db))
    if lower_db <= 0:
        return Setting(key, most_db, f"the config's: it arrives {at_most_db:.0f} dB over the noise")
    reason = f"it arrives {at_most_db - lower_db:.0f} dB over the noise; more would only distort"
    return Setting(key, most_db - lower_db, reason)


def _receive_gain(sounding: Sounding, node: int, transmit_changes_db: list[float]) -> Setting:
    """A node's own bursts may clip. It does not listen to them, and less gain could cost SNR."""
    noise_dbfs = sounding.channels[node].noise_dbfs

    def level_dbfs(sender: int) -> float:
        return sounding.links[sender, node].level_dbfs + transmit_changes_db[sender]

    heard = [peer for peer in sounding.peers(node) if (peer, node) in sounding.links]
    if heard:
        strongest_dbfs = max(map(level_dbfs, heard))
        limits = {
            f"its strongest link arrives at {WANTED_DBFS} dBFS": WANTED_DBFS - strongest_dbfs,
            f"its noise floor is at {MOST_NOISE_DBFS} dBFS": MOST_NOISE_DBFS - noise_dbfs,
        }
        reason = min(limits, key=limits.__getitem__)
        change_db = limits[reason]
    else:
        reason = f"it heard no peer, so this puts its noise floor at {SEARCHING_DBFS} dBFS"
        change_db = SEARCHING_DBFS - noise_dbfs
    device = sounding.devices[node]
    gain_db, (lowest_db, highest_db) = (
        round(device["rx_gain_db"] + change_db),
        device["rx_gains_db"],
    )
    if not lowest_db <= gain_db <= highest_db:
        end = "lowest" if gain_db < lowest_db else "highest"
        gain_db, reason = min(max(gain_db, lowest_db), highest_db), f"the device's {end}"
    return Setting(f"radio.nodes.{node}.rx_gain_db", gain_db, reason)
