"""Journals of both versions, written out here, with drops and restarts; and what they merge to.

The run has six frames of 0.1 s at 1 MS/s, and one station. The access point restarts after frame 2.

    frame  the station                                  delivered, 10 ms into the frame
      0    queues packets 10, 11 and 12, and drops two
      1                                                 10 and 11
      2    is killed, with packet 12 in its queue
      3    is back, and queues 500 and 501
      4
      5                                                 500
"""

import csv
import json
from pathlib import Path

import pytest
import yaml

from dmw.testbed.clock import RunClock
from dmw.testbed.merge import merge_nodes
from mac.wire.frames import FRAME_MODULUS, Control

STORED_CONFIG = Path(__file__).parents[1] / "stored" / "v1" / "run" / "config.yaml"
FRAME_SAMPLES, GUARD, CRC = 100_000, 16, 77
DELIVERED = {1: [10, 11], 5: [500]}  # by frame


def record(event, **fields):
    return {"event": event, **fields}


def wall(frame):
    return 1000 + frame / 10


def access_point(version):
    journal = []
    for frames, epoch in ((range(3), 10**12), (range(3, 7), 5 * 10**6)):
        journal.append(record("started") if version == 1 else record("started", version=2))
        for frame in frames:
            time = epoch + frame * FRAME_SAMPLES
            began = record("began", frame=frame, wall=wall(frame), time_s=frame / 10)
            journal.append(began if version == 1 else began | {"time": time})
            for sequence in DELIVERED.get(frame, []):
                packet = record("delivered", source=1, sequence=sequence, crc=CRC)
                if version == 1:
                    journal.append(packet | {"bytes": 100, "time_s": frame / 10 + 0.01})
                else:
                    journal.append(packet | {"size": 100, "time": time + 10_000})
            control = Control(1, frame, grant=int(frame in DELIVERED))
            fields = control[:13] if version == 1 else control  # `closing` came later
            journal.append(record("period", time=time - GUARD, control=fields, heard=[]))
            winner = control.grant or -1
            journal.append(record("ended", frame=frame, winner=winner, rounds=0, minislots=0))
    return [*journal, record("stopped", status="complete")]


def station_version_1(acknowledged=2, date_error_s=0):
    def began(frame):
        return record("began", frame=frame, wall=wall(frame) + date_error_s, rate=2, snr_db=5.0)

    return [
        record("started"),
        began(0),
        record("counters", late_bursts=1),
        record("offered", frame=0, sequence=10, crcs=[CRC] * 3, dropped=2),
        began(1),
        began(2),
        record("acknowledged", sequence=10, count=acknowledged),
        record("counters", late_bursts=3),
        record("started"),
        began(3),
        record("offered", frame=3, sequence=500, crcs=[CRC] * 2, dropped=0),
        began(4),
        began(5),
        record("counters", late_bursts=4),
    ]


def station_version_2():
    """Its packets arrive 20 ms into their frames. Each process has a clock of its own."""

    def began(frame, epoch):
        time = epoch + frame * FRAME_SAMPLES
        return [
            record("began", frame=frame, time=time, wall=wall(frame)),
            record("rate", frame=frame, round=0, time=time, rate=2, snr_db=5.0),
        ]

    def offered(frame, epoch, sequences):
        common = {"destination": 0, "size": 100, "crc": CRC, "frame": frame}
        time = epoch + frame * FRAME_SAMPLES + 20_000
        return [record("offered", sequence=sequence, time=time, **common) for sequence in sequences]

    first, second = 7 * 10**9, 123
    return [
        record("started", version=2),
        *began(0, first),
        *offered(0, first, [10, 11, 12]),
        record("dropped", destination=0, packets=2, frame=0, time=first + 20_000),
        *began(1, first),
        *began(2, first),
        record("acknowledged", destination=0, sequence=10, packets=2),
        record("counters", late_bursts=3),
        record("started", version=2),
        *began(3, second),
        *offered(3, second, [500, 501]),
        *began(4, second),
        *began(5, second),
        record("counters", late_bursts=4),
    ]


def merge(home, journals, version=1, per="frame"):
    config = yaml.safe_load(STORED_CONFIG.read_text())
    config |= {"stations": 1, "frames": 6, "warmup": 0}
    config["phy"]["sample_rate"], config["traffic"]["per"] = 1e6, per
    config["timing"]["turnaround"] = 0.005
    folders = [home / f"node-{node}" for node in range(len(journals))]
    for node, (folder, journal) in enumerate(zip(folders, journals, strict=True)):
        folder.mkdir()
        identity = {"format_version": version, "node": node, "policy": "dmw-rs"}
        (folder / "node.json").write_text(json.dumps(identity))
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        (folder / "journal.jsonl").write_text("".join(json.dumps(r) + "\n" for r in journal))
    return merge_nodes(folders, home)


def column(result, name):
    with (result.folder / "frames.csv").open() as file:
        return [int(row[name]) for row in csv.DictReader(file)]


@pytest.mark.parametrize(
    ("version", "per", "into_the_frame_s"),
    [
        (1, "frame", 776e-6),  # the middle of the beacon
        (1, "second", 0.05),  # version 1 has no times, so the middle of the frame
        (2, "second", 0.02),
    ],
)
def test_drops_and_restarts(version, per, into_the_frame_s, tmp_path):
    station = station_version_1() if version == 1 else station_version_2()
    result = merge(tmp_path, [access_point(version), station], version, per)
    assert column(result, "offered") == [5, 0, 0, 2, 0, 0]
    assert column(result, "dropped") == [2, 0, 1, 0, 0, 0]
    assert column(result, "delivered") == [0, 2, 0, 0, 0, 1]
    assert column(result, "total_queue") == [0, 3, 1, 0, 2, 2]
    expected = {
        "status": "complete",
        "mean_delay": (1 + 1 + 2) / 3,
        "mean_delay_s": (0.11 + 0.11 + 0.21) / 3 - into_the_frame_s,
        "goodput_bps": 3 * 100 * 8 / 0.6,
        "max_weight_share": 2 / 4,
        "late_bursts": 3 + 4,  # the last count of each process
        "wall_seconds": 0.6,
    }
    assert {key: result.summary[key] for key in expected} == pytest.approx(expected)
    packets = {"offered": 7, "delivered": 3, "dropped": 3, "queued": 1, "duplicates": 0}
    assert result.summary["packets"] == packets
    assert [frame["weights"] for frame in result.details["timeline"]][:3] == [[0], [3 * 2], [1 * 2]]
    assert result.summary["testbed"]["acknowledged_but_lost"] == 0


def test_an_acknowledged_packet_that_never_arrived_is_reported(tmp_path, caplog):
    result = merge(tmp_path, [access_point(1), station_version_1(acknowledged=3)])
    assert result.summary["testbed"]["acknowledged_but_lost"] == 1
    assert "1 acknowledged packets never arrived" in caplog.text


def test_a_process_of_an_earlier_run_is_left_out_but_not_one_with_a_wrong_date(tmp_path):
    earlier = [
        record("started"),
        record("began", frame=0, wall=wall(0) - 7200, rate=2, snr_db=5.0),
        record("offered", frame=0, sequence=9000, crcs=[CRC] * 4, dropped=0),
    ]
    result = merge(tmp_path, [access_point(1), earlier + station_version_1(date_error_s=-3600)])
    assert column(result, "offered") == [5, 0, 0, 2, 0, 0]


def test_without_a_stations_journal_its_queues_and_delays_are_unknown(tmp_path):
    result = merge(tmp_path, [access_point(2)], version=2)
    assert result.summary["testbed"]["missing_stations"] == [1]
    assert result.summary["throughput"] == 3 / 6
    for key in ("mean_total_queue", "mean_delay", "p99_delay_s", "max_weight_share", "decisions"):
        assert result.summary[key] is None, key
    assert (result.stations[0]["mean_queue"], result.stations[0]["mean_delay"]) == (None, None)


@pytest.mark.parametrize("frame", [5, FRAME_MODULUS + 5])
def test_the_date_tells_which_frame_5_a_late_joiner_heard(frame):
    clock = RunClock(sample_rate=1e6, guard=GUARD)
    clock.frames = [{"wall": wall(number)} for number in range(FRAME_MODULUS + 10)]
    life = [record("began", frame=5, wall=wall(frame) + 60), record("offered", frame=6)]
    clock.align_frames(life)
    assert [each["frame"] for each in life] == [frame, frame + 1]


def test_after_a_radio_restart_a_stations_times_mean_nothing_until_the_next_beacon():
    clock = RunClock(sample_rate=1e6, guard=GUARD)
    clock.align_access_point(access_point(2))
    life = [
        record("rate", frame=1, round=0, time=5000),
        record("offered", frame=1, time=5030),
        record("radio_opened"),
        record("offered", frame=1, time=40),
        record("rate", frame=2, round=0, time=900),
        record("offered", frame=2, time=950),
    ]
    clock.align_station(life)
    times = [each["time"] for each in life if each["event"] == "offered"]
    assert times == [100_030, None, 200_050]
