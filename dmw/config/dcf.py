"""From a config with `policy.name: dcf` to the objects that run it."""

import math
from collections.abc import Iterator
from dataclasses import replace

from dmw.config import build
from dmw.config.policy import bind_window
from dmw.config.problems import KeyProblem
from dmw.config.room import dopplers_hz
from dmw.config.schema import Config
from mac.dcf.method import MAX_PACKET_BYTES, MAX_STATIONS
from mac.dcf.settings import DcfSettings
from sim_backend.dcf.simulation import DcfScenario, worth_keeping
from sim_backend.traffic.arrivals import TrafficSpec

AVERAGING_S = 0.01  # stands in for a frame in the averages that a window sees
LONGEST_AGGREGATE_S = 5.484e-3  # in 802.11, at 20 MS/s or more
_TOO_SLOW_FOR_DCF = "it needs an answer within 16 us, which no flowgraph on a host can give"


def check_keys(config: Config) -> None:
    """Refuse what Wi-Fi cannot do."""
    if config.backend != "link":
        why = "the model has no clock" if config.backend == "model" else _TOO_SLOW_FOR_DCF
        raise KeyProblem("policy.name", f"dcf runs only on link: {why}. Set backend=link")
    if config.stations > MAX_STATIONS:
        raise KeyProblem("stations", f"802.11 has room for at most {MAX_STATIONS}")
    if config.packet_bytes > MAX_PACKET_BYTES:
        raise KeyProblem(config.size_key, f"802.11 takes at most {MAX_PACKET_BYTES}")
    if config.capture.pcap:
        raise KeyProblem("capture.pcap", "dcf's frames have no bytes; use capture.packets")
    if config.impairments.feedback_loss:
        raise KeyProblem("impairments.feedback_loss", "dcf has no feedback to lose; set it to 0")


def settings(config: Config) -> DcfSettings:
    given = config.dcf
    window, parameters = bind_window(config)
    return DcfSettings(
        config.stations,
        config.phy.sample_rate,
        tuple(config.phy.mcs),
        config.packet_bytes,
        config.mac.buffer,
        build.flows(config),
        rts=given.rts,
        attempts=given.attempts or math.inf,
        aggregate=config.samples(given.aggregate),
        rate_control=given.rate_control,
        edca=given.edca,
        carrier_sense_db=given.carrier_sense_db,
        window=window,
        parameters=parameters,
        frame=frame_samples(config),
        top_rate=config.phy.rates[-1],
    )


def scenario(config: Config) -> DcfScenario:
    network = settings(config)
    frame_s = network.frame / network.sample_rate
    traffic = tuple(_per_second(spec, frame_s) for spec in build.traffic(config))
    rates = config.frame_layout()[0] if config.channel.fading == "rates" else ()
    channel = build.channel(config, rates)
    return DcfScenario(network, channel, traffic, config.length, config.link.ideal, config.seed)


def frame_samples(config: Config) -> int:
    """What DCF takes a frame to be: that of the other policies, if the config counts in those."""
    if counts_in_frames(config):
        return config.frame_layout()[1].usual_frame
    return max(config.samples(AVERAGING_S), 1)


def counts_in_frames(config: Config) -> bool:
    """Whether its traffic, its fading or its trace moves on frame by frame."""
    channel = config.channel
    fades_by_frame = channel.fading != "none" and not any(dopplers_hz(config))
    plays_by_frame = bool(channel.file) and channel.clock != "time"
    return has_load_per_frame(config) or fades_by_frame or plays_by_frame


def has_load_per_frame(config: Config) -> bool:
    traffic = config.traffic
    return not (config.flows or traffic.per_second or traffic.kind == "saturated")


def short_queues(config: Config) -> dict[int, int]:
    """The saturated flows whose deadlines keep their queues short: the packets in each, by flow."""
    found = {}
    for number, flow in enumerate(config.flows):
        if flow.kind == "saturated" and flow.deadline and not (flow.file or flow.newest_only):
            network = settings(config)
            keeps = worth_keeping(network, network.flows[number], build.traffic(config)[number])
            if keeps < config.mac.buffer:
                found[number] = keeps
    return found


def warnings(config: Config) -> Iterator[str]:
    """What would make a comparison with Wi-Fi mislead."""
    if has_load_per_frame(config):
        frame_s = frame_samples(config) / config.phy.sample_rate
        yield (
            f"The load is per frame, and dcf has no frames, so it took one to last "
            f"{frame_s * 1e3:.3g} ms. For the same load as others, set traffic.per=second."
        )
    longest_s = LONGEST_AGGREGATE_S * max(20e6 / config.phy.sample_rate, 1)
    if config.samples(config.dcf.aggregate) > config.samples(longest_s):
        yield (
            f"dcf.aggregate is {config.dcf.aggregate * 1e3:g} ms, but real Wi-Fi sends no "
            f"aggregate longer than {longest_s * 1e3:g} ms at this sample rate."
        )
    if names := [config.flows[number].name for number in short_queues(config)]:
        yield (
            f"These saturated flows have a short deadline, so dcf did not fill their buffers as "
            f"other policies do: {', '.join(names)}. Compare their goodput, and not their delays "
            "or missed deadlines."
        )


def _per_second(spec: TrafficSpec, frame_s: float) -> TrafficSpec:
    """Packets that all came as a frame begins would collide more than they should."""
    if spec.per_second:
        return spec
    return replace(
        spec,
        per_second=True,
        rates=[rate / frame_s for rate in spec.rates],
        on=spec.on * frame_s,
        off=spec.off * frame_s,
        steps=[(frame * frame_s, factor) for frame, factor in spec.steps],
    )
