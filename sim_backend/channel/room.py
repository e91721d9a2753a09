"""Stations at places in metres, and the SNR that follows. The access point is at the origin."""

from typing import TypedDict

import numpy as np

from sim_backend.seeds import stream

LIGHT_M_PER_S = 299_792_458
THERMAL_DBM_PER_HZ = -174.0
NEAREST_M = 1.0  # the models hold from here on
# For each of IEEE 802.11ax's models: where the loss turns steeper, in metres, and a wall's dB.
TGAX = {"tgax-residential": (5.0, 5.0), "tgax-enterprise": (10.0, 7.0)}
PATH_LOSSES = ("free-space", "log-distance", *TGAX)
_TRACK_POINTS, _LONGEST_TRACK = 40, 2  # the second in radii; a longer one would be a tangle


class RoomSpec(TypedDict):
    """Plain values, as in a `ChannelSpec`. Lists are per station."""

    positions: list[list[float]]  # at the start
    velocities: list[float]
    radius: float  # of the circle in which they walk
    path_loss: str
    path_loss_exponent: float
    wall_spacing: float | None
    carrier_hz: float
    tx_power_dbm: float
    noise_figure_db: float
    shadowing_db: float


class FloorPlan(TypedDict):
    tracks: list[list[list[float]]]  # for each station: its place, or the first part of its walk
    radius: float
    wall_spacing: float | None


def on_a_disc(seed: int, stations: int, radius: float) -> list[list[float]]:
    """Places that are spread evenly over its area. More stations leave the first where they are."""
    share, turns = stream(seed, "positions").random((stations, 2)).T
    places = radius * np.sqrt(share) * np.exp(2j * np.pi * turns)
    return np.column_stack([places.real, places.imag]).tolist()


class Room:
    """A place is a complex number, x + iy. Row i of every array is station i + 1."""

    def __init__(self, spec: RoomSpec, sample_rate: float, seed: int) -> None:
        self._spec, self._seed = spec, seed
        start = np.array(spec["positions"]) @ [1, 1j]
        self._velocities = np.array(spec["velocities"])
        self.walks = bool(self._velocities.any())
        self.dopplers_hz = self._velocities * spec["carrier_hz"] / LIGHT_M_PER_S
        noise_dbm = THERMAL_DBM_PER_HZ + 10 * np.log10(sample_rate) + spec["noise_figure_db"]
        self._budget_db = spec["tx_power_dbm"] - noise_dbm
        self._shadows_db = spec["shadowing_db"] * stream(seed, "shadowing").normal(size=len(start))
        # A walker goes straight, and is reflected at the circle as a billiard ball is. So it runs
        # along chords of one length, each turned by the same angle from the one before.
        self._headings = np.exp(2j * np.pi * stream(seed, "headings").random(len(start)))
        self._start = start / self._headings  # turned, so that each walks along the x axis
        self._half_chord = np.sqrt(np.maximum(spec["radius"] ** 2 - self._start.imag**2, 1e-6))
        self._turn = -2 * np.arctan2(self._half_chord, self._start.imag)

    def places(self, seconds: np.ndarray, links: slice = slice(None)) -> np.ndarray:
        """[times, stations]"""
        start, half_chord = self._start[links], self._half_chord[links]
        walked = start.real + half_chord + seconds[:, None] * self._velocities[links]
        chords, along = np.divmod(walked, 2 * half_chord)
        turned = self._headings[links] * np.exp(1j * chords * self._turn[links])
        return turned * (along - half_chord + 1j * start.imag)

    def snr_db(self, seconds: np.ndarray, links: slice = slice(None)) -> np.ndarray:
        """[times, stations]: the mean, without fading, of the links with the access point."""
        loss_db = self._loss_db(self.places(seconds, links), np.zeros(1, complex))
        return self._budget_db - loss_db - self._shadows_db[links]

    def between_stations_db(self, seconds: float) -> np.ndarray:
        """[stations, stations]: the same for each pair."""
        (places,) = self.places(np.array([seconds]))
        draws = np.tril(stream(self._seed, "shadowing of pairs").normal(size=(len(places),) * 2))
        shadows_db = self._spec["shadowing_db"] * (draws + draws.T)
        return self._budget_db - self._loss_db(places[:, None], places) - shadows_db

    def floor_plan(self, seconds: float) -> FloorPlan:
        """For a run of this length."""
        metres = self._velocities.max() * seconds if seconds > 0 else 0.0
        shown_s = (
            seconds * min(_LONGEST_TRACK * self._spec["radius"] / metres, 1) if metres else 0.0
        )
        places = self.places(np.linspace(0, shown_s, _TRACK_POINTS)).round(2).T
        tracks = [
            [[place.real, place.imag] for place in track[: None if velocity else 1]]
            for track, velocity in zip(places.tolist(), self._velocities, strict=True)
        ]
        spec = self._spec
        return FloorPlan(tracks=tracks, radius=spec["radius"], wall_spacing=spec["wall_spacing"])

    def _loss_db(self, here: np.ndarray, there: np.ndarray) -> np.ndarray:
        spec, metres = self._spec, np.maximum(abs(here - there), NEAREST_M)
        first_metre_db = 20 * np.log10(4 * np.pi * spec["carrier_hz"] / LIGHT_M_PER_S)
        if spec["path_loss"] not in TGAX:
            exponent = 2 if spec["path_loss"] == "free-space" else spec["path_loss_exponent"]
            return first_metre_db + 10 * exponent * np.log10(metres)
        breakpoint_m, wall_db = TGAX[spec["path_loss"]]
        steeper_db = 15 * np.log10(np.maximum(metres / breakpoint_m, 1))
        walls_db = wall_db * self._walls(here, there)
        return first_metre_db + 20 * np.log10(metres) + steeper_db + walls_db

    def _walls(self, here: np.ndarray, there: np.ndarray) -> np.ndarray | float:
        """They form a grid of square rooms, with the access point in the middle of one."""
        if (spacing := self._spec["wall_spacing"]) is None:
            return 0.0
        rooms_apart = np.rint(here / spacing) - np.rint(there / spacing)
        return abs(rooms_apart.real) + abs(rooms_apart.imag)
