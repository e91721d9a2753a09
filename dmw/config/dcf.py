"""From a config with `policy.name: dcf` to the objects that run it."""

import math
from dataclasses import replace

from dmw.config import build
from dmw.config.policy import bind_window
from dmw.config.schema import Config
from mac.dcf.settings import DcfSettings
from sim_backend.dcf.simulation import DcfScenario
from sim_backend.traffic.arrivals import TrafficSpec


def settings(config: Config) -> DcfSettings:
    given, (_, timing) = config.dcf, config.frame_layout()
    window, parameters = bind_window(config)
    return DcfSettings(
        config.stations,
        config.phy.sample_rate,
        tuple(config.phy.mcs),
        config.phy.margin_db,
        config.packet_bytes,
        config.mac.buffer,
        build.flows(config),
        rts=given.rts,
        attempts=given.attempts or math.inf,
        aggregate=config.samples(given.aggregate),
        rate_control=given.rate_control,
        edca=given.edca,
        window=window,
        parameters=parameters,
        frame=timing.usual_frame,
        top_rate=config.phy.rates[-1],
        tick=timing.tick,
    )


def scenario(config: Config) -> DcfScenario:
    network, (rates, _) = settings(config), config.frame_layout()
    frame_s = network.frame / network.sample_rate
    traffic = tuple(_per_second(spec, frame_s) for spec in build.traffic(config))
    channel = build.channel(config, rates)
    return DcfScenario(network, channel, traffic, config.length, config.link.ideal, config.seed)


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
