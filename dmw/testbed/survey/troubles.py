"""What a survey cannot cure with a setting, in words for the user."""

from collections.abc import Iterator

from dmw.config import build
from dmw.config.device_settings import MOST_OFFSET, cautions
from dmw.config.schema import Config
from dmw.testbed.survey.links import CLIPS_DBFS, Link, Sounding
from mac.common.rates import Rate
from mac.radio import ACCESS_POINT

BUSY_SHARE = 0.02
DISTORTED_DB = 6.0  # by which the SNR falls short of the level
NEAR_THE_LIMIT = 0.8  # of the carrier offset that the receiver follows


def pairs(sounding: Sounding) -> list[tuple[int, int]]:
    """The sender and the receiver of every link that the MAC uses."""
    return [pair for n in sounding.stations for pair in ((ACCESS_POINT, n), (n, ACCESS_POINT))]


def best_rate(config: Config, link: Link) -> Rate | None:
    """The highest that the link's SNR allows."""
    rates = build.settings(config).rates
    return next((rate for rate in reversed(rates) if link.snr_db >= rate.threshold_db), None)


def unheard(config: Config, sounding: Sounding) -> Iterator[str]:
    """Name each link that carried nothing, with the likely causes."""
    others = {pair for pair in sounding.links if pair[0] != pair[1]}
    cut_off = {node for pair in pairs(sounding) if pair not in others for node in pair}
    if slow := [node for node in sounding.slow if node in cut_off]:
        yield (
            f"The host of node {', '.join(map(str, slow))} was too slow to send and hear all "
            "probes, which may be why links are missing. Stop other programs, or lower "
            "phy.sample_rate, before you check anything else."
        )
    deaf = set(range(len(sounding.devices))) - {receiver for _, receiver in others}
    for node in sorted(deaf):
        causes = "its receive antenna or cable, radio.rx_antenna, and the others' transmit gains"
        if sounding.channels[node].noise_dbfs > CLIPS_DBFS:
            causes = "what is on its frequency, because its receiver is saturated"
        elif not any((node, peer) in others for peer in sounding.peers(node)):  # nor is it heard
            causes = (
                "the antennas or cables, the ports, and radio.tx_gain_db. Its carrier must also "
                f"be within {_limit_hz(config) / 1e3:g} kHz of the others'"
            )
        yield f"Node {node} hears nobody. Check {causes}."
    top_db = build.settings(config).rates[-1].threshold_db
    for sender, receiver in pairs(sounding):
        if (sender, receiver) in others or receiver in deaf:
            continue
        if (receiver, sender) not in others:
            if sender == ACCESS_POINT or sender in deaf:  # once for both directions
                yield (
                    f"Node {receiver} does not hear node {sender}, and is not heard by it. Either "
                    f"their carriers are more than {_limit_hz(config) / 1e3:g} kHz apart, or the "
                    f"link is at least {top_db:.0f} dB too weak for the highest MCS. Check their "
                    "antennas or cables, and radio.tx_gain_db."
                )
        else:
            yield (
                f"Node {receiver} does not hear node {sender}. That link is at least "
                f"{top_db:.0f} dB too weak for the highest MCS. "
                f"Check the transmit antenna or cable of node {sender}, and its "
                "radio.tx_antenna and radio.tx_gain_db."
            )


def warnings(config: Config, sounding: Sounding) -> Iterator[str]:
    devices = map(config.radio.device, range(config.stations + 1))
    yield from dict.fromkeys(c for d in devices for c in cautions(d, config.phy.sample_rate))
    for node, channel in enumerate(sounding.channels):
        if channel.busy_share > BUSY_SHARE:
            yield (
                f"Others use the channel {channel.busy_share:.0%} of the time at node {node}. "
                "Try another radio.frequency_hz."
            )
    for sender, receiver in pairs(sounding):
        if link := sounding.links.get((sender, receiver)):
            for words in _of_link(config, link, sender):
                yield f"From node {sender} to node {receiver}, {words}"


def _of_link(config: Config, link: Link, sender: int) -> Iterator[str]:
    top = build.settings(config).rates[-1]
    missing_db = top.threshold_db - link.snr_db
    if link.clips:
        yield f"bursts clip by {link.level_dbfs - CLIPS_DBFS:.0f} dB. Add attenuation or distance."
    elif missing_db > 0 and link.over_noise_db > link.snr_db + DISTORTED_DB:
        yield (
            f"the SNR is {link.over_noise_db - link.snr_db:.0f} dB below what the level allows, so "
            "the bursts are distorted. Raise radio.backoff_db, or lower the transmit gain."
        )
    elif missing_db > 0:
        yield (
            f"the link is {max(missing_db, 1):.0f} dB too weak for MCS {top.mcs}. Bring the nodes "
            f"closer, or raise the radio.tx_gain_db of node {sender} if you may."
        )
    if abs(link.offset_hz) > NEAR_THE_LIMIT * _limit_hz(config):
        yield (
            f"the carrier is {abs(link.offset_hz) / 1e3:.0f} kHz off, and the receiver follows "
            f"{_limit_hz(config) / 1e3:g} kHz. Raise phy.sample_rate, or share a reference."
        )


def _limit_hz(config: Config) -> float:
    return MOST_OFFSET * config.phy.sample_rate
