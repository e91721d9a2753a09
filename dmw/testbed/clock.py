"""Puts every node's frame numbers and times on one clock: the access point's, from the run's start.

The nodes share no clock. But the access point logs when it sent each control burst, and a station
logs when it heard the first one of each frame.
"""

from dmw.results.journal import Record
from dmw.testbed.lives import Life, records
from mac.wire.frames import FRAME_MODULUS, Control


class RunClock:
    def __init__(self, sample_rate: float, guard: int) -> None:
        self.frames: list[Record] = []  # the access point's `began` for each
        self.periods: dict[tuple[int, int], list[Record]] = {}  # by frame and round
        self._sample_rate, self._guard = sample_rate, guard

    def align_access_point(self, life: Life) -> None:
        """Change the times of its records, and learn the schedule from them."""
        shift = 0
        for record in life:
            if record["event"] == "began":
                shift = round(record["time_s"] * self._sample_rate) - record["time"]
                if record["frame"] == len(self.frames):
                    self.frames.append(record)
            elif record["event"] == "period":
                control = Control(*record["control"])
                self.periods.setdefault((control.frame, control.round), []).append(record)
            if record.get("time") is not None:
                record["time"] += shift

    def align_frames(self, life: Life) -> None:
        """A late joiner knows frame numbers modulo 65,536. The hosts' dates settle the rest."""
        first = next(iter(records(life, "began")), None)
        if first is None:
            return
        nearest = min(
            range(first["frame"] % FRAME_MODULUS, len(self.frames), FRAME_MODULUS),
            key=lambda frame: abs(self.frames[frame]["wall"] - first["wall"]),
            default=first["frame"],
        )
        shift = nearest - first["frame"]
        for record in life:
            if "frame" in record:
                record["frame"] += shift

    def align_station(self, life: Life) -> None:
        """Change the times of its records. What it queued before it had a beacon gets none."""
        shift = None
        for record in life:
            if record["event"] == "radio_opened":
                shift = None
            elif record["event"] == "rate":
                shift = self._sent_at(record["frame"], record["round"]) - record["time"]
            if record.get("time") is None:
                continue
            if shift is not None:
                record["time"] += shift
            elif "frame" in record:
                record["time"] = None
            else:
                record["time"] = self.start(len(self.frames))

    def start(self, frame: int) -> int:
        """Of that frame, or of the nearest that there is."""
        return self.frames[max(min(frame, len(self.frames) - 1), 0)]["time"] if self.frames else 0

    def _sent_at(self, frame: int, number: int) -> int:
        periods = self.periods.get((frame, number))
        return periods[0]["time"] + self._guard if periods else self.start(frame)
