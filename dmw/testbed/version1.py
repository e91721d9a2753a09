"""Reads the lives in a journal of version 1 as today's records."""

from collections.abc import Iterator

from dmw.results.journal import Record
from dmw.testbed.clock import RunClock
from dmw.testbed.lives import Life
from mac.common.timing import Timing
from mac.radio import ACCESS_POINT
from mac.wire.frames import Control


def upgrade_access_point(life: Life, sample_rate: float, guard: int) -> Life:
    """Frames and deliveries had only seconds of the run, and periods only the radio's clock."""
    began: Record | None = None
    shift, upgraded = 0, []
    for record in life:
        if "time_s" in record:
            record = record | {"time": round(record["time_s"] * sample_rate)}
        if record["event"] == "began":
            began = record
        elif record["event"] == "period":
            if began:  # this is its first period
                shift = began["time"] - guard - record["time"]
                began = None
            record = record | {"time": record["time"] + shift}
        elif record["event"] == "delivered":
            record = record | {"size": record["bytes"]}
        upgraded.append(record)
    return upgraded


def upgrade_station(life: Life, clock: RunClock, timing: Timing, per_second: bool) -> Life:
    """Its frame numbers are aligned already. The result is on the run's clock."""
    upgraded: Life = []
    for record in life:
        if record["event"] == "began":
            rate = {"event": "rate", "round": 0, "time": 0, "snr_db": record.get("snr_db")}
            upgraded += [record | {"time": 0}, record | rate]
        elif record["event"] == "offered":
            upgraded += _offers(record, clock, per_second)
        elif record["event"] == "acknowledged":
            upgraded.append(record | {"destination": ACCESS_POINT, "packets": record["count"]})
        elif record["event"] == "request":
            for period in clock.periods.get((record["frame"], record["round"]), [])[-1:]:
                first = timing.after(Control(*period["control"])).minislots
                slot = (record["offset"] - first) // timing.minislot
                upgraded.append(record | {"minislot": slot})
        elif record["event"] != "delivered":  # the downlink's offers were not logged
            upgraded.append({"time": 0} | record if record["event"] == "lock" else record)
    return upgraded


def _offers(record: Record, clock: RunClock, per_second: bool) -> Iterator[Record]:
    """Packets had a frame but no time. Those of traffic per second get the frame's middle."""
    frame = record["frame"]
    time = (clock.start(frame) + clock.start(frame + 1)) // 2 if per_second else None
    common = {"destination": ACCESS_POINT, "frame": frame, "time": time}
    for index, crc in enumerate(record["crcs"]):
        sequence = (record["sequence"] + index) % 2**32  # as it counted then
        yield common | {"event": "offered", "sequence": sequence, "size": 0, "crc": crc}
    if record["dropped"]:
        yield common | {"event": "dropped", "packets": record["dropped"]}
