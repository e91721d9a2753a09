"""From a config's positions and velocities to a room, and to each station's Doppler."""

import math

import numpy as np

from dmw.config.channel import Disc
from dmw.config.schema import Config
from dmw.config.values import by_group
from sim_backend.channel.fading import FADING
from sim_backend.channel.room import NEAREST_M, Room, RoomSpec, on_a_disc


def simulates_channel(config: Config) -> bool:
    return config.backend != "radio" or config.radio.emulate_channel


def room_spec(config: Config) -> RoomSpec | None:
    """Stations walk within the disc, or within the circle through the farthest of them."""
    given = config.channel
    if given.positions is None:
        return None
    if isinstance(given.positions, Disc):
        radius = given.positions.disc
        positions = on_a_disc(config.seed, config.stations, radius)
    else:
        positions = given.positions[: config.stations]
        radius = max(NEAREST_M, *(math.hypot(*place) for place in positions))
    return RoomSpec(
        positions=positions,
        velocities=by_group(given.velocity, config.stations),
        radius=radius,
        path_loss=given.path_loss,
        path_loss_exponent=given.path_loss_exponent,
        wall_spacing=given.wall_spacing,
        carrier_hz=given.carrier_hz,
        tx_power_dbm=given.tx_power_dbm,
        noise_figure_db=given.noise_figure_db,
        shadowing_db=given.shadowing_db,
    )


def room_of(config: Config) -> Room | None:
    spec = room_spec(config)
    return Room(spec, config.phy.sample_rate, config.seed) if spec else None


def dopplers_hz(config: Config) -> list[float]:
    """For each station: that of its own speed, or `channel.doppler_hz` if that is more."""
    given = config.channel
    if not FADING[given.fading].scatters:
        return [0.0] * config.stations
    least_hz = by_group(np.atleast_1d(given.doppler_hz).tolist(), config.stations)
    room = room_of(config)
    return np.maximum(least_hz, room.dopplers_hz).tolist() if room else least_hz
