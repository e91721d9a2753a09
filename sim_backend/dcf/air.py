"""The frames that are on the air, and what becomes of each at its receiver and at the others."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise

import numpy as np

from mac.common import curves
from mac.dcf.timing import DETECTION
from mac.radio import ACCESS_POINT
from mac.wire.ofdm import HEADER_SAMPLES, MCS, burst_samples
from sim_backend.channel import Channel
from sim_backend.channel.interference import ForeignTransmitter
from sim_backend.dcf.backoffs import Nodes
from sim_backend.dcf.hearing import FAINTEST, Hearing
from sim_backend.media import decoding
from sim_backend.media.quality import Links, Quality, chance_alone, decibels, loss_beside

LOCKING_LEAD = 10 ** (4 / 10)  # a receiver locks to a preamble that is so far above other frames


@dataclass(slots=True, eq=False)
class Frame:
    sender: int
    receiver: int
    start: int
    end: int
    mcs: int
    sizes: list[int]  # in bytes: of each packet of an aggregate, or of the whole
    quality: Quality  # of its link
    sensed_by: Nodes = True  # those whose back-offs it stops. No other node can decode it.
    packet_snrs: Sequence[float] = ()  # of an aggregate whose packets meet different fades
    overlaps: list["Frame"] = field(default_factory=list)
    # Only for one that overlaps others: the nodes that have locked to it.
    locked: np.ndarray | None = None
    # What became of it, once it has ended.
    arrived: Sequence[bool] = ()  # for each of its parts, whether its receiver has decoded it
    overlapped: bool = False
    readers: Nodes = False  # the others that have decoded it
    failed: np.ndarray | None = None  # any that locked to it and could not


class Air:
    """With `ideal`, frames that overlap are lost, and chance plays no part.

    A lone frame then arrives if its SNR allows its MCS, and always at the `lowest_mcs` in use.
    Fading without a Doppler is drawn anew every `block_samples`.
    """

    def __init__(
        self,
        channel: Channel,
        block_samples: int,
        rng: random.Random,
        ideal: bool = False,
        lowest_mcs: int = 0,
        carrier_sense_db: float | None = None,
    ) -> None:
        self.hearing = Hearing(channel, carrier_sense_db)
        self.foreign = ForeignTransmitter(channel.spec)
        self._channel, self._block_samples, self._rng = channel, block_samples, rng
        self._ideal, self._links = ideal, Links(channel, ideal)
        self._lowest_mcs = lowest_mcs
        self._on_air: list[Frame] = []
        # Where the channel never changes, by sender, receiver and MCS.
        self._known: dict[tuple[int, int, int], Quality] = {}
        self._is_steady = channel.spec.fading == "none" and not (
            channel.spec.tracks or channel.varies
        )

    def begin(self, sender: int, receiver: int, time: int, mcs: int, sizes: list[int]) -> Frame:
        samples = burst_samples(sum(sizes), mcs)
        quality = self._known.get((sender, receiver, mcs))
        quality = quality or self._quality(sender, receiver, time, samples, mcs)
        frame = Frame(sender, receiver, time, time + samples, mcs, sizes, quality)
        if not self.hearing.is_complete:
            frame.sensed_by = self._sensing(frame)
        if len(sizes) > 1 and not (self._is_steady or self._channel.varies):
            self._fade_block_by_block(frame)
        for other in self._on_air:
            if other.end > time:
                other.overlaps.append(frame)
                frame.overlaps.append(other)
        self._on_air.append(frame)
        return frame

    def end(self, frame: Frame) -> None:
        self._on_air.remove(frame)
        frame.arrived, frame.overlapped = self._arrived(frame), bool(frame.overlaps)
        if self.hearing.is_complete:  # then frames that overlap begin together, and equally loud
            frame.readers = not frame.overlapped
        else:
            frame.readers, failed = self._read_and_failed(frame)
            frame.failed = failed if failed.any() else None
        frame.overlaps.clear()  # or each frame would keep all before it in memory

    def _sensing(self, frame: Frame) -> np.ndarray:
        """The nodes that sense a frame. Its receiver does so below the threshold too."""
        sensing = self.hearing.senses[frame.sender]
        if not sensing[frame.receiver] and self._receiver_notices(frame):
            sensing = sensing.copy()
            sensing[frame.receiver] = True
        return sensing

    def _receiver_notices(self, frame: Frame) -> bool:
        return self._ideal or frame.quality.snrs[0] >= FAINTEST

    def _arrived(self, frame: Frame) -> list[bool]:
        if isinstance(frame.sensed_by, np.ndarray) and not frame.sensed_by[frame.receiver]:
            return [False] * len(frame.sizes)
        if frame.overlaps and (self._ideal or not self._receiver_locks(frame)):
            return [False] * len(frame.sizes)
        if self._ideal:
            return [self.is_strong(frame)] * len(frame.sizes)
        if len(frame.sizes) == 1:
            (snr,), (moments,) = frame.quality.snrs, frame.quality.effective_snrs
            return [self._decodes(frame, snr, frame.sizes[0], moments, frame.start, frame.end)]
        snrs = frame.packet_snrs or frame.quality.snrs * len(frame.sizes)
        return [
            self._decodes(frame, snr, *part) for snr, part in zip(snrs, _parts(frame), strict=True)
        ]

    def _read_and_failed(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        powers = self.hearing.powers
        needed = 10 ** (curves.threshold_db(frame.mcs, frame.sizes[0], loss=0.5) / 10)
        if not frame.overlaps:
            read = (powers[frame.sender] >= needed) & frame.sensed_by
            failed = ~read & frame.sensed_by
            failed[frame.sender] = False
            return read, failed
        worst = np.zeros(len(powers))
        for time, _ in _stretches(frame, frame.start, frame.end):
            worst = np.maximum(worst, sum(powers[other.sender] for other in _beside(frame, time)))
        noise = 1 + worst / decoding.BAND_SHARE
        locked, clear = self._locked(frame), powers[frame.sender] >= needed * noise
        return locked & clear, locked > clear

    def is_strong(self, frame: Frame) -> bool:
        """Whether it would probably arrive if it were alone."""
        if self._ideal and frame.mcs <= self._lowest_mcs:
            return True
        return chance_alone(frame.mcs, frame.sizes[0], frame.quality.effective_snrs[0][:1]) > 0.5

    def measured_db(self, frame: Frame) -> float:
        """Its receiver's estimate of the SNR."""
        snr_db = decibels(frame.quality.snrs[0])
        return snr_db if self._ideal else self._rng.gauss(snr_db, curves.snr_error_db(snr_db))

    def worth_db(self, frame: Frame) -> list[float]:
        """What that estimate is worth after multipath, at each MCS."""
        measured_db, (taps,) = self.measured_db(frame), frame.quality.taps
        if len(taps) == 1 or self._ideal:
            return [measured_db] * len(MCS)
        carriers = abs(decoding.responses(taps)) ** 2
        shares = decoding.effective_snr(carriers, slice(None)) / carriers.mean()
        return [measured_db + decibels(share) for share in shares.tolist()]

    def _quality(self, sender: int, receiver: int, time: int, samples: int, mcs: int) -> Quality:
        station, block = sender or receiver, time // self._block_samples
        gain = 1.0 if sender == ACCESS_POINT else self._channel.uplink_gain
        quality = self._links.quality(block, time, samples, mcs, gain, slice(station - 1, station))
        if self._is_steady:
            self._known[sender, receiver, mcs] = quality
        return quality

    def _fade_block_by_block(self, frame: Frame) -> None:
        """An aggregate may outlast many blocks of fading. Each packet meets the one of its time."""
        link = frame.sender, frame.receiver
        packets = [
            self._quality(*link, start, end - start, frame.mcs)
            for _, _, start, end in _parts(frame)
        ]
        frame.packet_snrs = [packet.snrs[0] for packet in packets]
        moments = [packet.effective_snrs[0][0] for packet in packets]
        frame.quality = frame.quality._replace(effective_snrs=[moments])

    def _powers(self, frame: Frame) -> np.ndarray:
        """At each node."""
        powers = self.hearing.powers[frame.sender].copy()
        powers[frame.receiver] = frame.quality.snrs[0]
        return powers

    def _power(self, frame: Frame, node: int) -> float:
        is_receiver = node == frame.receiver
        return (
            frame.quality.snrs[0] if is_receiver else self.hearing.powers.item(frame.sender, node)
        )

    def _receiver_locks(self, frame: Frame) -> bool:
        """Most collisions are decided by the first test, which is quick."""
        rivals = sum([self._power(other, frame.receiver) for other in _rivals(frame)])
        stands_out = frame.quality.snrs[0] >= LOCKING_LEAD * rivals
        return stands_out and self._locked(frame)[frame.receiver]

    def _locked(self, frame: Frame) -> np.ndarray:
        """A node stays with the frame that it has locked to, even if a stronger one comes."""
        if frame.locked is None:
            locked = np.full(len(self.hearing.powers), frame.sensed_by)
            locked[frame.receiver], locked[frame.sender] = self._receiver_notices(frame), False
            if rivals := _rivals(frame):
                locked &= self._powers(frame) >= LOCKING_LEAD * sum(map(self._powers, rivals))
            for other in frame.overlaps:
                locked[other.sender] = False
                if other.start + DETECTION <= frame.start:
                    locked &= ~self._locked(other)
            frame.locked = locked
        return frame.locked

    def _decodes(
        self, frame: Frame, snr: float, size: int, moments: list[float], start: int, end: int
    ) -> bool:
        """One part of a frame."""
        chance = chance_alone(frame.mcs, size, moments)
        if frame.overlaps or self._channel.spec.foreign_duty_cycle:
            for first, last in _stretches(frame, start, end):
                share, power = self._interference(frame, first, last)
                if share := share * (last - first) / (end - start):
                    chance *= 1 - loss_beside(frame.mcs, size, share, snr, power)
        return self._rng.random() < chance

    def _interference(self, frame: Frame, start: int, end: int) -> tuple[float, float]:
        """For which share of a stretch other signals reach its receiver, and their power."""
        share = self.foreign.share(start, end)
        power = self.foreign.power if share else 0.0
        for other in _beside(frame, start):
            if its_power := self._power(other, frame.receiver):
                share = 1.0
                power += its_power / decoding.BAND_SHARE  # unlike noise, all is on the subcarriers
        return share, power


def _rivals(frame: Frame) -> list[Frame]:
    """Those that are on the air while its preamble is being detected."""
    return [other for other in frame.overlaps if other.start < frame.start + DETECTION]


def _beside(frame: Frame, time: int) -> list[Frame]:
    """The others that are on the air at that time."""
    return [other for other in frame.overlaps if other.start <= time < other.end]


def _stretches(frame: Frame, start: int, end: int) -> Iterator[tuple[int, int]]:
    """That time, cut wherever another frame begins or ends. Only frames that coincide add up."""
    cuts = {time for other in frame.overlaps for time in (other.start, other.end)}
    return pairwise([start, *sorted(time for time in cuts if start < time < end), end])


def _parts(frame: Frame) -> Iterator[tuple[int, list[float], int, int]]:
    """For each packet of an aggregate: its size, the SNRs that it meets, its start and its end."""
    (moments,), total = frame.quality.effective_snrs, sum(frame.sizes)
    start, body = frame.start, frame.end - frame.start - HEADER_SAMPLES
    for size, so_far in zip(frame.sizes, accumulate(frame.sizes), strict=True):
        first, last = (so_far - size) * len(moments) // total, -(-so_far * len(moments) // total)
        end = frame.start + HEADER_SAMPLES + body * so_far // total
        yield size, moments[first:last], start, end
        start = end
