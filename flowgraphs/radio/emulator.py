"""Imposes a simulated channel on a station's real link. docs/emulation.md says how."""

import math
from collections import deque
from statistics import median
from typing import Any

import numpy as np

from dmw_phy import Burst, Receiver
from flowgraphs import hearing
from flowgraphs.radio.real_link import REMEMBERED, Direction, Uplink, without_reports
from mac.radio import Heard, Reception, Transmit
from mac.wire import frames
from mac.wire.ofdm import burst_samples
from sim_backend.channel import Channel, ChannelSpec
from sim_backend.media.knots import Knots
from sim_backend.media.noise import Noise
from sim_backend.media.propagation import add_arrivals
from sim_backend.seeds import stream

_STEADY_VARIANCE = 0.1  # of a burst's amplitude, in units of the noise
_FAINTEST = 1e-12


class Emulator:
    """One station's link of `channel`, in both directions.

    A radio cannot see which frame a burst belongs to, or how strong it is, without decoding it. So
    each window is decoded as it came, and then again behind the channel. The MAC gets the second.
    """

    def __init__(self, channel: dict[str, Any], station: int, network: int) -> None:
        simulated = Channel(ChannelSpec(**channel))
        self._link, self._network = station - 1, network
        self._knots = Knots(simulated)
        self._delay_samples = int(simulated.delays[self._link])
        self.spread_samples = self._delay_samples + simulated.spec.echo_samples
        self._noise = Noise(stream(simulated.spec.seed, "emulated noise", station))
        self._receiver = Receiver()
        self._downlink, self._uplink = Direction(), Uplink(station)
        self._beacon_powers: deque[float] = deque(maxlen=REMEMBERED)  # with the real noise
        self._frame = 0  # of the last control burst
        self._origin = 0  # the channel's time counts from the first control burst
        self._through(np.ones(1, np.complex64), 0, 0, uplink=False)  # the first use is slow

    def status(self) -> dict[str, Any]:
        return {"downlink": self._downlink.status(), "uplink": self._uplink.status()}

    def send(self, request: Transmit, samples: np.ndarray, backoff_db: float) -> np.ndarray:
        """What to transmit, so that the burst arrives as if through the channel.

        Until the access point has reported an SNR, that is the burst as it is.
        """
        burst, steady = frames.decode(request.payload), True
        is_data = isinstance(burst, frames.Data | frames.Pieces)
        if burst is None:
            return samples
        full_energy = len(samples) * _ratio(-backoff_db)
        if self._uplink.snr_db is not None:
            samples, amplitudes = self._through(samples, burst.frame, request.time, uplink=True)
            asked_db = _db(_energy(samples) / full_energy)
            samples *= math.sqrt(_ratio(-max(self._uplink.snr_db, asked_db)))  # full power at most
            steady = amplitudes.var() < _STEADY_VARIANCE
            if is_data:
                self._uplink.ask(asked_db)
        if is_data:
            self._uplink.sent_data(request.time, _db(_energy(samples) / full_energy), steady)
        return samples

    def hear(self, time: int, samples: np.ndarray, bursts: list[Burst], power: float) -> Heard:
        """What the MAC hears of a window in which the real link brought these bursts."""
        if not bursts:
            return Heard((), power)
        samples = samples - samples.mean()  # the receiver's DC did not come through the air
        frame = self._study(time, samples, bursts)
        real_db = self._downlink.snr_db
        if frame is None or real_db is None:
            return Heard((), power)
        faded, amplitudes = self._through(samples, frame, time, uplink=False)
        asked_db = _db(np.square(amplitudes).mean())
        self._downlink.ask(asked_db)
        # The real noise went through the channel too, so only the rest is added.
        missing_noise = max(1 - _ratio(asked_db - real_db), 0)
        noise_power = median(self._beacon_powers) / (1 + _ratio(real_db))
        window = faded[: len(samples)] * math.sqrt(_ratio(-real_db))
        window += self._noise.take(len(window)) * math.sqrt(missing_noise * noise_power)
        (found,), (faded_power,) = self._receiver.listen(window, [len(window)])
        heard = hearing.heard(time, found, float(faded_power))
        if self._uplink.calibrating:  # these reports are not about the emulated link
            return heard._replace(receptions=tuple(map(_unreported, heard.receptions)))
        return heard

    def _study(self, time: int, samples: np.ndarray, bursts: list[Burst]) -> int | None:
        """Measure the real link. Returns the frame of the window's burst, if it has one of ours."""
        frame = None
        for found in bursts:
            burst = frames.decode(found.payload) if found.crc_ok else None
            if burst is None or burst.network != self._network:
                continue
            frame = burst.frame
            if isinstance(burst, frames.Control):
                if self._downlink.snr_db is None:
                    self._origin = time
                self._frame = frames.unwrap(frame, self._frame)
                beacon = samples[max(found.start, 0) :][: burst_samples(len(found.psdu), found.mcs)]
                self._beacon_powers.append(_energy(beacon) / len(beacon))
                self._downlink.measure(found.snr_db)
                self._uplink.hear(burst)
                break
        return frame

    def _through(
        self, samples: np.ndarray, frame: int, time: int, uplink: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The samples behind the link, with its echoes; and its amplitude at a few moments."""
        block, time = frames.unwrap(frame, self._frame), time - self._origin
        links = self._knots.links(block, time, len(samples), uplink)
        output = np.zeros(len(samples) + self.spread_samples, np.complex64)
        arrival = self._link, 0, len(output), self._delay_samples
        add_arrivals(samples, time, links, [arrival], output)
        at_knots = np.linalg.norm(links.knots[:, self._link], axis=1)
        knots = links.first_knot + links.knot_samples * np.arange(len(at_knots))
        return output, np.interp(np.linspace(0, len(samples), 5), knots, at_knots)


def _unreported(reception: Reception) -> Reception:
    burst = frames.decode(reception.payload)
    if isinstance(burst, frames.Control):
        return reception._replace(payload=frames.encode(without_reports(burst)))
    return reception


def _energy(samples: np.ndarray) -> float:
    return float(np.vdot(samples, samples).real)


def _ratio(db: float) -> float:
    return 10 ** (db / 10)


def _db(ratio: float) -> float:
    return 10 * math.log10(max(ratio, _FAINTEST))
