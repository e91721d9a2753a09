"""The table of fading models. A new one is a file in this folder, and a line here."""

from collections.abc import Callable
from typing import NamedTuple

from sim_backend.channel.fading import fader, rates, rayleigh, rician
from sim_backend.channel.spec import ChannelSpec


class Fading(NamedTuple):
    make: Callable[[ChannelSpec], fader.Fader]
    keys: tuple[str, ...] = ()  # those of the `channel` section that only some models read

    @property
    def scatters(self) -> bool:
        """Whether each path fades by itself, and faster as a station moves."""
        return "doppler_hz" in self.keys


FADING = {  # by the value of `channel.fading`
    "none": Fading(fader.steady),
    "rayleigh": Fading(rayleigh.fader, ("doppler_hz",)),
    "rician": Fading(rician.fader, ("doppler_hz", "k_factor")),
    "rates": Fading(rates.fader, ("probabilities",)),
}
