"""A sender's choice of MCS: from its statistics, or from what the receiver says of the SNR."""

import math
import random
from collections import Counter, deque
from collections.abc import Sequence

from mac.common import curves
from mac.dcf.settings import DcfSettings
from mac.dcf.timing import ACK_BYTES, DATA_OVERHEAD_BYTES, PLAIN, SIFS, control_mcs
from mac.wire.ofdm import MCS, burst_samples


class RateControl:
    """This one keeps its MCS. `failures` counts the link's data frames that went unanswered."""

    wants_snr = False
    UNANSWERED_RTS = 2  # after so many in a row, an RTS goes at the safest rate

    def __init__(self, settings: DcfSettings, rng: random.Random) -> None:
        self.mcs = settings.mcs[0]  # the one that it believes best
        self.failures = 0
        self.wants_rts = False  # before its next data, to learn the SNR
        self._unanswered_rts = 0
        self._choices = settings.mcs

    def choose(self, time: int) -> int:
        return self.mcs

    def choose_for_rts(self, time: int) -> int:
        falls_back = self._unanswered_rts >= self.UNANSWERED_RTS
        return control_mcs(self._safest() if falls_back else self.choose(time))

    def learn(self, mcs: int, sent: int, arrived: int) -> None:
        """Of so many packets in one frame."""
        self.failures = 0 if arrived else self.failures + 1

    def learn_from_rts(self, answered: bool) -> None:
        self._unanswered_rts = 0 if answered else self._unanswered_rts + 1

    def take_snrs(self, snrs_db: Sequence[float]) -> None:
        """An answer has told what the link's SNR is worth at each MCS."""

    def _safest(self) -> int:
        """The lowest MCS that failures can drive it to."""
        return self._choices[0]


class SnrControl(RateControl):
    """The MCS that would carry the most at the reported SNR, its losses counted.

    Failures in a row lower it, because the link may have faded since. But they may as well be
    collisions, which a lower rate only makes longer. So it goes no lower than its worst recent
    report asks for, until the failures have gone on for far longer than they recently did.
    """

    wants_snr = True
    STEPS_DOWN = (0, 0, 1, 2, 4, 7)  # by the failures in a row; the first is often a collision
    RECENT = 32  # reports
    ERROR_DB = 0.6  # reports of one SNR can differ by so much
    KEPT = 0.75  # of the average, at a report that differs by less

    def __init__(self, settings: DcfSettings, rng: random.Random) -> None:
        super().__init__(settings, rng)
        self.wants_rts = True  # or its first data would go at the lowest rate, however strong
        self._size = settings.packet_bytes + DATA_OVERHEAD_BYTES
        self._air = {mcs: _air_for_a_packet(settings, mcs) for mcs in settings.mcs}
        self._average_db: Sequence[float] = [-math.inf] * len(MCS)
        self._reports: deque[Sequence[float]] = deque(maxlen=self.RECENT)
        self._failures_before: deque[int] = deque(maxlen=self.RECENT)  # each of those reports

    def choose(self, time: int) -> int:
        steps = self.STEPS_DOWN[min(self.failures, len(self.STEPS_DOWN) - 1)]
        if not steps:
            return self.mcs
        lowered = self._choices[max(self._choices.index(self.mcs) - steps, 0)]
        return max(lowered, self._safest())

    def take_snrs(self, snrs_db: Sequence[float]) -> None:
        self.wants_rts = False
        self._reports.append(snrs_db)
        self._failures_before.append(self._failures_of_either_kind())
        if abs(snrs_db[self.mcs] - self._average_db[self.mcs]) < self.ERROR_DB:
            pairs = zip(self._average_db, snrs_db, strict=True)
            self._average_db = [self.KEPT * old + (1 - self.KEPT) * new for old, new in pairs]
        else:
            self._average_db = snrs_db
        self.mcs = self._best_at(self._average_db)

    def _best_at(self, snrs_db: Sequence[float]) -> int:
        """Among equals, the lowest."""

        def goodput(mcs: int) -> float:
            return (1 - curves.loss(mcs, self._size, snrs_db[mcs])) / self._air[mcs]

        return max(self._choices, key=goodput)

    def _safest(self) -> int:
        if not self._reports:
            return self._choices[0]
        if self._failures_of_either_kind() > 2 * max(self._failures_before) + 4:
            return self._choices[0]  # collisions alone would hardly explain so many
        worst = min(self._reports, key=sum)
        return min(self._best_at([snr_db + self.ERROR_DB for snr_db in worst]), self.mcs)

    def _failures_of_either_kind(self) -> int:
        return max(self.failures, self._unanswered_rts)


class Minstrel(RateControl):
    """Keeps each MCS's share of successes, and spends some of its packets on trying faster ones.

    Of the slower ones it probes only the next, and only if that has long gone unused. Among
    collisions, a slow rate that was lucky in a few probes looks better than a fast one.
    """

    UPDATE_S = 0.1
    KEPT = 0.75  # of the average, at an update
    PROBES = 0.1  # of the packets
    STALE = 20  # updates without a use, after which the next slower MCS is probed
    POOR, SURE = 0.1, 0.95  # shares of successes
    POOR_TRIES, POOR_PROBES = 2, 4  # a poor MCS gets so many in a row, and between two updates
    SEGMENT = 120_000  # it tries each rate of its chain for so many samples: 6 ms at 20 MS/s

    def __init__(self, settings: DcfSettings, rng: random.Random) -> None:
        super().__init__(settings, rng)
        self._rng = rng
        self._interval = self._due = round(self.UPDATE_S * settings.sample_rate)
        self._air = {mcs: _air_for_a_packet(settings, mcs) for mcs in settings.mcs}
        self._counts: dict[int, tuple[int, int]] = {}  # sent and arrived, since the update
        self._probes: Counter[int] = Counter()  # since the update
        self._successes = dict.fromkeys(settings.mcs, 0.0)
        self._unused_for = dict.fromkeys(settings.mcs, 0)  # updates
        self.mcs = settings.mcs[len(settings.mcs) // 2]
        self._slot = settings.slot
        self._chain = [self.mcs, self.mcs, settings.mcs[0]]  # the MCS after so many failures
        self._probing: list[int] = []  # the tries of a probe, which go before that chain
        self._unprobed: list[int] = []
        self._decided = False  # whether the next packet is a probe

    def choose(self, time: int) -> int:
        if time >= self._due:
            self._due = time + self._interval
            self._update()
        if not self._decided:
            self._decided = True
            self._probing = self._next_probe() if self._rng.random() < self.PROBES else []
        chain = self._probing + self._chain
        return chain[min(self.failures, len(chain) - 1)]

    def learn(self, mcs: int, sent: int, arrived: int) -> None:
        super().learn(mcs, sent, arrived)
        sent_before, arrived_before = self._counts.get(mcs, (0, 0))
        self._counts[mcs] = sent_before + sent, arrived_before + arrived
        self._unused_for[mcs] = 0
        if arrived:
            self._decided = False

    def _next_probe(self) -> list[int]:
        """The tries of the next MCS that is worth a probe. They come up in a random order."""
        worthwhile = [mcs for mcs in self._choices if self._is_worth_a_probe(mcs)]
        if not worthwhile:
            return []
        self._unprobed = [mcs for mcs in self._unprobed if mcs in worthwhile]
        if not self._unprobed:
            self._unprobed = self._rng.sample(worthwhile, len(worthwhile))
        mcs = self._unprobed.pop()
        self._probes[mcs] += 1
        return [mcs] * self._tries(mcs)

    def _is_worth_a_probe(self, mcs: int) -> bool:
        if mcs > self.mcs:
            return self._successes[mcs] >= self.POOR or self._probes[mcs] < self.POOR_PROBES
        is_next_slower = self._choices.index(mcs) == self._choices.index(self.mcs) - 1
        could_be_best = 1 / self._air[mcs] > self._goodput(self.mcs)
        return is_next_slower and could_be_best and self._unused_for[mcs] >= self.STALE

    def _update(self) -> None:
        for mcs in self._choices:
            self._unused_for[mcs] += 1
        for mcs, (sent, arrived) in self._counts.items():
            # The average begins with the first success, so early collisions are forgotten.
            before = self._successes[mcs] or arrived / sent
            self._successes[mcs] = self.KEPT * before + (1 - self.KEPT) * arrived / sent
        if any(self._successes.values()):
            self.mcs = max(self._choices, key=self._goodput)
            # Of those that have never worked, the next slower one is the most promising.
            slower = [mcs for mcs in reversed(self._choices) if mcs < self.mcs]
            faster = [mcs for mcs in self._choices if mcs > self.mcs]
            second = max(slower + faster, key=self._goodput)
            surest = max(self._choices, key=self._sureness)
            tried = (self.mcs, second, surest)
            self._chain = [mcs for mcs in tried for _ in range(self._tries(mcs))]
            self._chain.append(self._choices[0])
        self._counts.clear()
        self._probes.clear()

    def _tries(self, mcs: int) -> int:
        """As many as fit a segment, with their growing back-offs."""
        tries, spent = 1, self._air[mcs]
        while self._successes[mcs] >= self.POOR or tries < self.POOR_TRIES:
            spent += self._air[mcs] + (PLAIN.window(tries) - PLAIN.least_window) / 2 * self._slot
            if spent > self.SEGMENT:
                break
            tries += 1
        return tries

    def _sureness(self, mcs: int) -> tuple[float, float]:
        """Of those that hardly ever fail, the fastest is the best to fall back on."""
        return min(self._successes[mcs], self.SURE), self._goodput(mcs)

    def _goodput(self, mcs: int) -> float:
        return self._successes[mcs] / self._air[mcs]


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
