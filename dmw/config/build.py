"""From a config to the objects that run it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dmw.config import recordings
from dmw.config.policy import bind_policy
from dmw.config.problems import KeyProblem
from dmw.config.room import dopplers_hz, room_of, room_spec
from dmw.config.schema import Config
from dmw.config.values import by_group
from mac.common.method import Unfit
from mac.common.queues import ONE_FLOW, Flow
from mac.common.rates import Rate
from mac.common.timing import Timing
from mac.radio import ACCESS_POINT
from mac.scheduling.policy import Policy
from mac.scheduling.weights import Weight
from mac.settings import Settings
from sim_backend.channel import ChannelSpec
from sim_backend.scenario import Scenario
from sim_backend.traffic.arrivals import TrafficSpec

TOP_BAND_DB = 4.0  # the highest rate's band has no upper edge of its own


def settings(
    config: Config,
    signed: bool = True,
    policy: Policy | None = None,
    weight: Weight | None = None,
    long_pauses: bool = False,
) -> Settings:
    """Only radios are `signed`: on the other backends, all nodes have one config.

    A `policy` or `weight` that is given takes the place of the one that the config names.
    `long_pauses` lays out the filled frame as older journals had it.
    """
    mac, signed = config.mac, signed and config.backend == "radio"
    policy, parameters = bind_policy(config, policy, weight)
    rates, timing = lay_out(config, policy, signed, long_pauses)
    track = mac.track_stations
    if track is None:
        come_and_go = any(flow.start or flow.stop for flow in config.flows)
        track = config.backend == "radio" or come_and_go
    return Settings(
        config.stations,
        policy,
        parameters,
        rates,
        timing,
        packet_bytes=config.packet_bytes,
        buffer=mac.buffer,
        network=mac.network,
        max_rounds=mac.max_rounds,
        empty_stations_contend=config.policy.empty_stations_contend,
        track_stations=track,
        busy_margin_db=mac.busy_margin_db,
        request_snr_db=mac.request_snr_db,
        flows=flows(config),
        sample_rate=config.phy.sample_rate,
        signed=signed,
        polls=mac.polls,
        method=config.frame,
    )


def flows(config: Config) -> tuple[Flow, ...]:
    listed = tuple(
        Flow(f.priority, config.samples(f.deadline) if f.deadline else math.inf, f.newest_only)
        for f in config.flows
    )
    return listed or ONE_FLOW


def lay_out(
    config: Config, policy: Policy, signed: bool, long_pauses: bool = False
) -> tuple[tuple[Rate, ...], Timing]:
    """The rates and slots, which hold whatever this policy adds to the bursts."""
    with_mean, with_weights = policy.average is not None, policy.sends_weights
    try:
        required = config.requirements(with_mean, signed, with_weights)
        return config.frame.lay_out(required._replace(long_pauses=long_pauses))
    except Unfit as unfit:
        raise problem_of(config, unfit) from None


def problem_of(config: Config, unfit: Unfit) -> KeyProblem:
    """The same complaint, about the key of this config that is to blame."""
    return KeyProblem(config.size_key if unfit.key == Unfit.PACKET_BYTES else unfit.key, str(unfit))


def scenario(config: Config) -> Scenario:
    network = settings(config)
    return Scenario(
        network,
        channel(config, network.rates),
        traffic(config),
        config.length,
        config.impairments.feedback_loss,
        config.seed,
        config.impairments.late_share,
    )


def channel(config: Config, rates: Sequence[Rate]) -> ChannelSpec:
    given, stations = config.channel, config.stations
    dopplers, groups = dopplers_hz(config), min(given.hidden_groups, stations)
    spec = ChannelSpec(
        mean_snr_db=_mean_snrs_db(config),
        room=room_spec(config),
        hidden_groups=by_group(range(groups), stations) if groups > 1 else [],
        doppler_hz=max(dopplers),
        dopplers_hz=dopplers if len(set(dopplers)) > 1 else [],
        tap_powers_db=given.powers_db,
        tap_delays=given.path_delays(config.phy.sample_rate),
        sample_rate=config.phy.sample_rate,
        seed=config.seed,
        tracks=recordings.snr_tracks(config),
        tracks_by_time=given.clock == "time",
        foreign_duty_cycle=config.interference.duty_cycle,
        foreign_power_db=config.interference.power_db,
        foreign_samples=max(config.samples(config.interference.burst), 1),
        **config.impairments.model_dump(exclude={"feedback_loss", "late_share"}),
        **given.model_dump(
            include={"fading", "k_factor", "uplink_gain_db"}
            | {"max_frequency_offset_hz", "max_delay_samples"}
        ),
    )
    if given.fading != "rates":
        return spec
    if len(rates) != len(config.phy.rates):  # in the filled frame: spread them over its MCS
        rates = [rates[round(i)] for i in np.linspace(0, len(rates) - 1, len(config.phy.rates))]
    edges = [*(rate.threshold_db for rate in rates), rates[-1].threshold_db + TOP_BAND_DB]
    return replace(
        spec,
        mean_snr_db=[0.0] * stations,
        level_snr_db=[(low + high) / 2 for low, high in pairwise(edges)],
        level_probabilities=by_group(given.probabilities, stations),
    )


def _mean_snrs_db(config: Config) -> list[float]:
    given, stations = config.channel, config.stations
    if room := room_of(config):
        return room.snr_db(np.zeros(1))[0].tolist()
    levels_db = by_group([given.offset_db] if given.file else given.snr_db, stations)
    return [
        snr_db - 10 * given.path_loss_exponent * math.log10(distance)
        for snr_db, distance in zip(levels_db, by_group(given.distance, stations), strict=True)
    ]


def traffic(config: Config, node: int | None = None) -> tuple[TrafficSpec, ...]:
    """One for each flow. Without `flows`, the `traffic` section is the only one.

    For one `node`, only the captures that it sends are read: its host may lack the others.
    """
    listed = tuple(_flow(config, index, node) for index in range(len(config.flows)))
    return listed or (_traffic(config, node),)


def _sends(node: int | None, direction: str, stations: Sequence[int]) -> bool:
    if node == ACCESS_POINT:
        return direction != "up"
    return node is None or (node in stations and direction != "down")


def _flow(config: Config, index: int, node: int | None) -> TrafficSpec:
    flow = config.flows[index]
    stations = flow.stations or range(1, config.stations + 1)
    files, key = (
        flow.file if _sends(node, flow.direction, stations) else None,
        f"flows.{index}.file",
    )
    return TrafficSpec(
        rates=[flow.packets_per_second or 0.0] * len(stations),
        kind=flow.kind,
        per_second=True,
        on=flow.mean_on,
        off=flow.mean_off,
        seed=config.seed,
        tracks=recordings.capture_tracks(files or [], len(stations), 1.0, True, key),
        packet_bytes=flow.packet_bytes or config.traffic.packet_bytes,
        direction=flow.direction,
        stations=stations,
        start_s=flow.start,
        stop_s=flow.stop or math.inf,
        name=flow.name,
    )


def _traffic(config: Config, node: int | None) -> TrafficSpec:
    given = config.traffic
    sends = _sends(node, given.direction, range(1, config.stations + 1))
    shares = by_group(given.shares, config.stations)
    total = (sum(shares) or 1.0) * (2 if given.direction == "both" else 1)
    # The filled frame is so long that it can outlast a full queue, so the clock tops that up.
    topped_up = given.kind == "saturated" and config.mac.fill
    return TrafficSpec(
        rates=[given.load * share / total for share in shares],
        kind=given.kind,
        per_second=given.per_second or topped_up,
        direction=given.direction,
        on=given.mean_on,
        off=given.mean_off,
        steps=given.steps,
        tracks=recordings.packet_tracks(config) if sends else [],
        repeat=given.repeat,
        packet_bytes=given.packet_bytes,
        seed=config.seed,
    )
