"""A sender's choice of MCS: from its statistics, or from what the receiver says of the SNR."""

import random
from collections.abc import Sequence

from mac.common import curves
from mac.dcf.settings import DcfSettings
from mac.dcf.timing import ACK_BYTES, DATA_OVERHEAD_BYTES, PLAIN, SIFS, control_mcs
from mac.wire.ofdm import burst_samples


class RateControl:
    """This one keeps its MCS. `failures` counts the link's data frames that went unanswered."""

    wants_snr = False

    def __init__(self, settings: DcfSettings, rng: random.Random) -> None:
        self.mcs = settings.mcs[0]  # the one that it believes best
        self.failures = 0
        self._choices = settings.mcs

    def choose(self, time: int) -> int:
        return self.mcs

    def learn(self, mcs: int, sent: int, arrived: int) -> None:
        """Of so many packets in one frame."""
        self.failures = 0 if arrived else self.failures + 1

    def take_snrs(self, snrs_db: Sequence[float]) -> None:
        """An answer has told what the link's SNR is worth at each MCS."""


class SnrControl(RateControl):
    """The highest MCS that the last SNR allows. As failures go on, that SNR is ever less likely."""

    wants_snr = True
    LOSS = 0.1  # that it accepts
    STEPS_DOWN = (0, 0, 1, 2, 4, 7)  # by the failures in a row; the first is often a collision

    def __init__(self, settings: DcfSettings, rng: random.Random) -> None:
        super().__init__(settings, rng)
        size = settings.packet_bytes + DATA_OVERHEAD_BYTES
        self._needs_db = {
            mcs: curves.threshold_db(mcs, size, self.LOSS) + settings.margin_db
            for mcs in settings.mcs
        }

    def choose(self, time: int) -> int:
        steps = self.STEPS_DOWN[min(self.failures, len(self.STEPS_DOWN) - 1)]
        return self._choices[max(self._choices.index(self.mcs) - steps, 0)]

    def take_snrs(self, snrs_db: Sequence[float]) -> None:
        allowed = (mcs for mcs, needs_db in self._needs_db.items() if snrs_db[mcs] >= needs_db)
        self.mcs = max(allowed, default=self._choices[0])


class Minstrel(RateControl):
    """Keeps each MCS's share of successes, and spends some of its frames on trying others."""

    UPDATE_S = 0.1
    KEPT = 0.75  # of the average, at an update
    PROBES = 0.1  # of the frames
    USELESS, SURE = 0.1, 0.9  # shares of successes beyond which it tells no difference
    SEGMENT = 120_000  # it tries each rate of its chain for so many samples: 6 ms at 20 MS/s

    def __init__(self, settings: DcfSettings, rng: random.Random) -> None:
        super().__init__(settings, rng)
        self._rng = rng
        self._interval = self._due = round(self.UPDATE_S * settings.sample_rate)
        self._air = {mcs: _air_for_a_packet(settings, mcs) for mcs in settings.mcs}
        self._counts: dict[int, tuple[int, int]] = {}  # sent and arrived, since the update
        self._successes: dict[int, float] = {}
        self.mcs = settings.mcs[len(settings.mcs) // 2]
        self._slot = settings.slot
        self._chain = [self.mcs, self.mcs, settings.mcs[0]]  # the MCS after so many failures
        self._unprobed: list[int] = []
        self._probe: int | None = None
        self._decided = False  # whether the next frame is a probe

    def choose(self, time: int) -> int:
        if time >= self._due:
            self._due = time + self._interval
            self._update()
        if not self._decided:
            self._decided = True
            probes = not self.failures and self._rng.random() < self.PROBES
            self._probe = self._next_probe() if probes else None
        if self._probe is not None:
            return self._probe
        return self._chain[min(self.failures, len(self._chain) - 1)]

    def learn(self, mcs: int, sent: int, arrived: int) -> None:
        super().learn(mcs, sent, arrived)
        sent_before, arrived_before = self._counts.get(mcs, (0, 0))
        self._counts[mcs] = sent_before + sent, arrived_before + arrived
        self._decided = False

    def _next_probe(self) -> int | None:
        """All come up in a random order. One that could not beat the best is passed over."""
        if not self._unprobed:
            self._unprobed = self._rng.sample(self._choices, len(self._choices))
        mcs = self._unprobed.pop()
        return mcs if self.SURE / self._air[mcs] > self._goodput(self.mcs) else None

    def _update(self) -> None:
        for mcs, (sent, arrived) in self._counts.items():
            before = self._successes.get(mcs, arrived / sent)
            self._successes[mcs] = self.KEPT * before + (1 - self.KEPT) * arrived / sent
        self._counts = {}
        if self._successes:  # among equals, the lowest comes first
            self.mcs, second, *_ = sorted(self._choices, key=self._goodput, reverse=True)
            surest = max(self._choices, key=lambda mcs: (self._success(mcs), self._goodput(mcs)))
            tried = (self.mcs, second, surest)
            self._chain = [mcs for mcs in tried for _ in range(self._tries(mcs))]
            self._chain.append(self._choices[0])

    def _tries(self, mcs: int) -> int:
        """As many as fit a segment, with their growing back-offs."""
        tries, spent = 1, self._air[mcs]
        while self._success(mcs):
            spent += self._air[mcs] + (PLAIN.window(tries) - PLAIN.least_window) / 2 * self._slot
            if spent > self.SEGMENT:
                break
            tries += 1
        return tries

    def _success(self, mcs: int) -> float:
        share = self._successes.get(mcs, 0.0)
        return 0.0 if share < self.USELESS else min(share, self.SURE)

    def _goodput(self, mcs: int) -> float:
        return self._success(mcs) / self._air[mcs]


def _air_for_a_packet(settings: DcfSettings, mcs: int) -> float:
    """In samples, with its share of the back-off and of the acknowledgement."""
    size = settings.packet_bytes + DATA_OVERHEAD_BYTES
    waiting = 2 * SIFS + (PLAIN.idle_slots + PLAIN.least_window / 2) * settings.slot
    data = burst_samples(size, mcs)
    packets = max(settings.aggregate // data, 1)
    return data + (waiting + burst_samples(ACK_BYTES, control_mcs(mcs))) / packets


RATE_CONTROLS = {"minstrel": Minstrel, "snr": SnrControl}


def rate_control(settings: DcfSettings, rng: random.Random) -> RateControl:
    kind = RATE_CONTROLS[settings.rate_control] if len(settings.mcs) > 1 else RateControl
    return kind(settings, rng)
