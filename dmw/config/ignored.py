"""Keys that mean nothing in the mode that a config chose."""

from collections.abc import Iterator
from typing import NamedTuple

from dmw.config.schema import Config
from sim_backend.channel.fading import FADING
from sim_backend.channel.profiles import PROFILES
from sim_backend.channel.room import TGAX


class Ignored(NamedTuple):
    key: str
    because: str  # the key that chooses the mode
    fix: str


_MADE_UP_TRAFFIC = "kind load per shares steps mean_on mean_off"
_TIMES = "time_column time_unit date_order"
_TABLE = "column unit series_column series separator encoding sheet"
_TRACE = f"{_TABLE} {_TIMES} clock speed stagger offset_db"
_ROOM = "path_loss wall_spacing carrier_hz tx_power_dbm noise_figure_db shadowing_db velocity"
_BY_HAND = "snr_db distance hidden_groups"
_SET_OR_NOT = ("file", "positions")


def ignored_keys(config: Config) -> Iterator[Ignored]:
    """Those with a value other than their default. Backends and policies switch freely."""
    traffic, channel, fading = config.traffic, config.channel, config.channel.fading
    no_exponent = channel.positions and channel.path_loss != "log-distance"
    no_walls = channel.positions and channel.path_loss not in TGAX
    scales = channel.profile and PROFILES[channel.profile].scales
    rules = (
        (not config.mac.fill, "spare polls", "mac.fill", "set mac.fill=true"),
        (traffic.file, _MADE_UP_TRAFFIC, "traffic.file", "scale the file's load by traffic.speed"),
        (not traffic.file, "speed stagger repeat", "traffic.file", "set traffic.file to a pcap"),
        (traffic.kind == "saturated", "load shares steps", "traffic.kind", "choose another kind"),
        (traffic.kind != "bursty", "mean_on mean_off", "traffic.kind", "set traffic.kind=bursty"),
        (channel.file, "snr_db", "channel.file", "shift the trace by channel.offset_db"),
        (not channel.file, _TRACE, "channel.file", "set channel.file to a CSV trace"),
        (channel.clock != "time", _TIMES, "channel.clock", "set it to time"),
        (fading == "rates", "snr_db distance path_loss_exponent", "channel.fading", "change that"),
        (fading == "rates", f"positions {_ROOM}", "channel.fading", "change that"),
        (channel.positions, _BY_HAND, "channel.positions", "set that to null"),
        (not channel.positions, _ROOM, "channel.positions", "set that, as to {disc: 30 m}"),
        (no_exponent, "path_loss_exponent", "channel.path_loss", "set it to log-distance"),
        (no_walls, "wall_spacing", "channel.path_loss", "choose one of the tgax models"),
        (channel.profile, "tap_powers_db", "channel.profile", "set that to null"),
        (not scales, "delay_spread", "channel.profile", "choose one of the tdl profiles"),
        *(
            (key not in FADING[fading].keys, key, "channel.fading", f"set it to {name}")
            for key, name in _fading_that_reads().items()
        ),
    )
    for applies, keys, because, fix in rules:
        name, mode = because.split(".")
        section = getattr(config, name)
        value = getattr(section, mode)
        state = "is set" if mode in _SET_OR_NOT else f"is {value}".lower()
        state = "is not set" if value is None else state
        for key in keys.split() if applies else ():
            if getattr(section, key) != type(section).model_fields[key].default:
                reason = f"has no effect while {because} {state}; remove it, or {fix}"
                yield Ignored(f"{name}.{key}", because, reason)


def _fading_that_reads() -> dict[str, str]:
    """For each key that only some fading models read, the first of them."""
    names: dict[str, str] = {}
    for name, model in FADING.items():
        for key in model.keys:
            names.setdefault(key, name)
    return names
