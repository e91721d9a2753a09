"""Every figure of a result, on runs that are small enough to work out on paper."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import dmw
from dmw.results.collect import collect
from dmw.results.measured import Measured
from dmw.results.methods import swept_figures
from dmw.results.summary import headline, readable
from mac.events import FrameBegan, FrameEnded, PeriodEnded, RateChosen, Requested
from mac.paper.timing import PapersTiming
from mac.scheduling.policy import COLLISION, IDLE, NOBODY
from mac.wire.frames import Control
from sim_backend.ledger import FrameLedger
from sim_backend.ledger.chunks import FRAME, PACKET, Chunk
from sim_backend.ledger.entries import Dropped, Offered, Received
from sim_backend.length import RunLength

# A sample lasts 1 ms. A period has a control slot and two turnarounds, which make 300 ms. So:
#   a round with k mini-slots lasts 300 + 100 k,
#   an uplink period lasts 300 + 600 = 900, and its data has arrived after 850,
#   a downlink period lasts 300 + 600 + 150 = 1,050, and its data has arrived after 800.
SAMPLE_RATE = 1000
TIMING = PapersTiming(turnaround=50, guard=0, control=200, minislot=100, data=600, ack=150)


class Script:
    """A backend whose run the test dictates: six frames, of which the first is the warm-up."""

    def __init__(self):
        settings = replace(dmw.Settings.default(stations=2), timing=TIMING)
        self.ledger = FrameLedger(settings, SAMPLE_RATE, RunLength(6, warmup_frames=1))
        self.frame, self.time = -1, 0

    def begin(self, at, rates):
        assert at == self.time
        self.frame, self.rounds, self.minislots = self.frame + 1, 0, 0
        self.ledger.record(0, FrameBegan(self.frame, at))
        for station, rate in enumerate(rates, start=1):
            self.ledger.record(station, RateChosen(self.frame, 0, at, rate, snr_db=20.0))

    def offer(self, source, destination, sequences, size, at=None):
        """Without a time, packets arrive in the middle of the beacon: 100 ms into the frame."""
        for sequence in sequences:
            self.ledger.record(source, Offered(destination, sequence, size, 0, self.frame, at))

    def round(self, requests, heard):
        """`requests` gives the mini-slot of each station that sent one."""
        for station, minislot in requests.items():
            self.ledger.record(station, Requested(self.frame, self.rounds, minislot))
        self._period(heard, slots=len(heard))
        self.rounds, self.minislots = self.rounds + 1, self.minislots + len(heard)

    def deliver(self, source, destination, sequences, size, at):
        for sequence in sequences:
            self.ledger.record(destination, Received(source, sequence, size, 0, at))
        self._period([], grant=source or destination, downlink=source == 0)

    def end(self, winner):
        self.ledger.record(0, FrameEnded(self.frame, winner, self.rounds, self.minislots))

    def _period(self, heard, **fields):
        control = Control(1, self.frame, self.rounds, **fields)
        self.ledger.record(0, PeriodEnded(self.time, control, tuple(heard)))
        self.time += TIMING.after(control).end

    def chunks(self):
        return [self.ledger.close(frames) for frames in (1, 2, 3)] + [self.ledger.still_queued()]

    def details(self):
        return self.ledger.details() | {"late_bursts": 2, "malformed_messages": 3}


@pytest.fixture(scope="module")
def scripted(tmp_path_factory):
    run = Script()

    # Frame 0, the warm-up. Both queues are empty as it begins.
    run.begin(at=0, rates=[1, 1])
    run.offer(1, 0, [10, 11, 12, 13], size=100)
    run.offer(2, 0, [20, 21, 22, 23], size=50)
    run.round({1: 0}, heard=[1])
    run.deliver(1, 0, [10], size=100, at=1250)
    run.end(winner=1)

    # Frame 1. Weights are 3 * 3 and 4 * 1: the shorter queue is the heavier, and wins by capture.
    run.begin(at=1300, rates=[3, 1])
    run.ledger.record(2, Dropped(destination=0, packets=2, frame=1, time=None))
    run.offer(0, 1, [30], size=200, at=1500)
    run.offer(0, 1, [31], size=200, at=2000)
    run.round({1: 0, 2: 0}, heard=[COLLISION, IDLE])
    run.round({1: 0, 2: 0}, heard=[1, IDLE])
    run.deliver(1, 0, [11, 12, 13], size=100, at=3150)
    run.end(winner=1)

    # Frame 2. Station 2 wins with 4 * 1, although the downlink to station 1 has 2 * 3.
    run.begin(at=3200, rates=[3, 1])
    run.round({2: 0}, heard=[2])
    run.deliver(2, 0, [20], size=50, at=4450)
    run.end(winner=2)

    # Frame 3. The downlink wins with 2 * 3 against 3 * 1. Station 2's request is taken for idle.
    run.begin(at=4500, rates=[3, 1])
    run.round({2: 0}, heard=[IDLE])
    run.deliver(0, 1, [30, 31], size=200, at=5700)
    run.end(winner=0)

    # Frame 4. Station 2 is alone. Its last packet is handed up twice.
    run.begin(at=5950, rates=[3, 3])
    run.round({2: 0}, heard=[2])
    run.deliver(2, 0, [21, 22, 23, 23], size=50, at=7200)
    run.end(winner=2)

    # Frame 5 begins with nothing queued. The packet that arrives in it is never sent.
    run.begin(at=7250, rates=[3, 3])
    run.offer(1, 0, [14], size=100, at=7300)
    run.round({}, heard=[IDLE, IDLE, IDLE])
    run.end(winner=NOBODY)
    run.begin(at=7850, rates=[3, 3])

    keys = {"backend": "link", "stations": 2, "frames": 6, "warmup": 0.2, "seed": 7}
    folder = tmp_path_factory.mktemp("scripted")
    return collect(dmw.load_config("paper", keys), "scripted", nullcontext(run), folder)


def test_the_summary_of_a_scripted_run(scripted):
    # After the warm-up there are 5 frames, from 1.3 s to 7.85 s. The first 4 begin with a packet.
    #
    #   packets    bytes  arrived  delivered  delay, s  delay, frames
    #   11 12 13    100     0.1      3.15       3.05         1
    #   20           50     0.1      4.45       4.35         2
    #   30          200     1.5      5.7        4.2          2
    #   31          200     2.0      5.7        3.7          2
    #   21 22 23     50     0.1      7.2        7.1          4
    summary = dict(scripted.summary)
    del summary["dmw_version"], summary["wall_seconds"], summary["flows"]
    assert "dropped 18% of the packets" in summary.pop("warnings")[0]  # 2 of 11
    assert summary == {
        "format_version": 1,
        "status": "complete",
        "backend": "link",
        "policy": "scripted",
        "stations": 2,
        "seed": 7,
        "interference": None,
        "turnaround_s": 20e-6,
        "frames": 6,
        "warmup_frames": 1,
        "air_seconds": approx(7.85),
        "mean_total_queue": approx((7 + 6 + 5 + 3 + 0) / 5),
        "throughput": approx(9 / 5),
        "mean_delay": approx((3 * 1 + 3 * 2 + 3 * 4) / 9),
        "p99_delay": 4,
        "mean_delay_s": approx((3 * 3.05 + 4.35 + 4.2 + 3.7 + 3 * 7.1) / 9),
        "p99_delay_s": 7.1,
        "mean_minislots": approx((4 + 1 + 1 + 1) / 4),
        "mean_rounds": approx((2 + 1 + 1 + 1) / 4),
        "max_weight_share": approx(3 / 4),  # all but frame 2
        "fairness": approx((5 + 4) ** 2 / (2 * (5**2 + 4**2))),  # a downlink is its station's
        "goodput_bps": approx(8 * (3 * 100 + 2 * 200 + 4 * 50) / 6.55),
        "mean_frame_s": approx(6.55 / 5),
        "goodput_fairness": approx((700 + 200) ** 2 / (2 * (700**2 + 200**2))),
        "worst_link_goodput_bps": approx(8 * 4 * 50 / 6.55),
        "oldest_queued_s": approx(7.85 - 7.3),
        "winner_share": 1,
        "weight_share": None,  # the script tells no weights
        "data_shares": None,
        "starved": [],
        "queue_growth": False,
        # Packets and decisions include the warm-up.
        "packets": {"offered": 13, "delivered": 10, "dropped": 2, "queued": 1, "duplicates": 1},
        "decisions": {
            "minislots": 11,
            "right": 5 + 3 + 1,
            "captured": 1,
            "wrong": 1,
            "by_truth": {
                "idle": {"idle": 5, "success": 0, "collision": 0},
                "success": {"idle": 1, "success": 3, "collision": 0},
                "collision": {"idle": 0, "success": 1, "collision": 1},
            },
        },
        # The 6,550 ms are 10 periods: 6 rounds and 4 with data.
        "air_time": {
            "data": approx(4 * 600 / 6550),
            "requests": approx(3 * 100 / 6550),
            "collisions": approx(1 * 100 / 6550),
            "idle_minislots": approx(6 * 100 / 6550),
            "control": approx((10 * 200 + 150) / 6550),  # with the downlink's acknowledgement
            "turnaround": approx(10 * 2 * 50 / 6550),
        },
        "late_bursts": 2,
        "malformed_messages": 3,
    }


def test_the_figures_in_seconds_of_a_scripted_run(scripted):
    # Ages from 1.3 s to 7.85 s. Station 1's newest packet is from 0.1 s throughout, so its age goes
    # from 1.2 to 7.75. Station 2's is from 0 until 4.45 s, and then from 0.1 s. The downlink's is
    # from 0 until 5.7 s, and then from 2 s.
    areas = [
        6.55 * (1.2 + 7.75) / 2,
        3.15 * (1.3 + 4.45) / 2 + 3.4 * (4.35 + 7.75) / 2,
        4.4 * (1.3 + 5.7) / 2 + 2.15 * (3.7 + 5.85) / 2,
    ]
    assert [row["mean_age_s"] for row in scripted.flows] == approx([area / 6.55 for area in areas])
    assert scripted.summary["flows"]["traffic"] == approx(
        {"delivered": 9, "dropped": 2, "goodput_bps": 8 * 900 / 6.55, "deadline_miss": None}
        | {"mean_delay_s": (3 * 3.05 + 4.35 + 4.2 + 3.7 + 3 * 7.1) / 9}
        | {"p50_delay_s": 4.2, "p95_delay_s": 7.1, "p99_delay_s": 7.1}
        | {"mean_age_s": sum(areas) / 3 / 6.55, "oldest_queued_s": 0.55}
    )
    assert [(row["p50_delay_s"], row["p99_delay_s"]) for row in scripted.stations] == [
        (3.05, 4.2),
        (7.1, 7.1),
    ]


def test_stations_csv_of_a_scripted_run(scripted):
    # Station 1: queues 3 + 2 + 2 + 0 + 0 = 7 with its downlink, and delays 3 * 1 + 2 * 2 = 7.
    # Station 2: queues 4 + 4 + 3 + 3 + 0 = 14, and delays 2 + 3 * 4 = 14.
    # Both are over 5 frames, in which they had 5 and 4 packets delivered.
    lines = (scripted.folder / "stations.csv").read_text().splitlines()
    assert [line.rsplit(",", 6)[0] for line in lines] == [
        "station,offered,delivered,dropped,queued,wins,throughput,mean_queue,mean_delay",
        "1,7,6,0,1,1,1.0,1.4,1.4",
        "2,6,4,2,0,2,0.8,2.8,3.5",
    ]


def test_frames_csv_of_a_scripted_run(scripted):
    assert (scripted.folder / "frames.csv").read_text().splitlines() == [
        "frame,start_s,duration_s,total_queue,offered,dropped,rounds,minislots,winner,heaviest,"
        "delivered",
        "0,0.0000000,1.3000000,0,8,0,1,1,1,0,1",
        "1,1.3000000,1.9000000,7,4,2,2,4,1,1,3",
        "2,3.2000000,1.3000000,6,0,0,1,1,2,0,1",
        "3,4.5000000,1.4500000,5,0,0,1,1,0,1,2",
        "4,5.9500000,1.3000000,3,0,0,1,1,2,1,3",
        "5,7.2500000,0.6000000,0,1,0,1,3,,0,0",
    ]


def test_the_details_of_a_scripted_run(scripted):
    details = scripted.details
    assert details["queue_series"] == list(enumerate([0, 7, 6, 5, 3, 0]))
    assert details["delay_frames"] == [(1, 3), (2, 3), (4, 3)]
    assert details["delay_s"] == [(3.05, 3), (3.7, 1), (4.2, 1), (4.35, 1), (7.1, 3)]
    assert details["minislots"] == [(1, 3), (4, 1)]
    assert [frame["frame"] for frame in details["timeline"]] == [1, 2, 3, 4, 5]
    assert details["timeline"][0] == {
        "frame": 1,
        "weights": [9, 4],
        "rounds": [
            {"level": 0, "requests": [(1, 0), (2, 0)], "heard": [COLLISION, IDLE]},
            {"level": 0, "requests": [(1, 0), (2, 0)], "heard": [1, IDLE]},
        ],
        "winner": 1,
        "delivered": 3,
    }


def test_the_terminal_shows_the_same_figures(scripted):
    assert (
        headline(scripted.summary)
        == "scripted on link: 2 stations, 6 frames in 7.85 s of air, seed 7"
    )
    lines = readable(scripted.summary | {"wall_seconds": 0.5})
    lines.remove(("Mean delay", "2.33 frames, p99 4"))
    assert dict(lines) == {
        "Throughput": "1.800 packets per frame",
        "Goodput": "1.10 kbit/s",
        "Mean total queue": "4.20 packets",
        "Worst link's goodput": "244.27 bit/s",
        "Oldest queued packet": "550.00 ms",
        "Mean delay": "4.74 s, p99 7.10 s",
        "Mini-slots per frame": "1.75 (1.25 rounds)",
        "Turnaround": "0.02 ms",
        "Max-Weight share": "the largest true queue times rate won 75.0% of frames",
        "Fairness": "0.764 (Jain's index of the stations' goodput)",
        "Packets": "13 offered = 10 delivered + 2 dropped + 1 queued; 1 duplicates",
        "Mini-slot decisions": "9 right, 1 wrong, 1 collisions won by capture",
        "Air time": "37% data slots, 15% turnaround",
        "Late bursts": "2",
        "Malformed messages": "3",
        "Wall time": "0.5 s",
    }


@pytest.mark.parametrize(("count", "p99"), [(200, 198), (150, 149)])
def test_p99_is_the_least_delay_that_99_percent_of_packets_do_not_exceed(count, p99):
    # The delays are 1, 2, ... count. 99% of 200 is 198 packets, and of 150 it is 148.5.
    packets = np.zeros(count, PACKET)
    packets["station"] = 1
    packets["delay_frames"] = np.arange(1, count + 1)
    packets["delay_s"] = packets["delay_frames"] / 1000
    run, rows = Measured(dmw.load_config({"stations": 1})), np.zeros(1, FRAME)
    run.tally.add(Chunk(rows, packets, *np.zeros((3, 1), int), pages=rows))
    figures = {each.key: each.measure(run) for each in swept_figures().values() if each.is_delay}
    assert (figures["p99_delay"], figures["p99_delay_s"]) == (p99, p99 / 1000)


def test_a_real_run_on_link():
    keys = {"backend": "link", "link.ideal": True, "policy.name": "tdma", "stations": 2}
    keys |= {"frames": 6, "warmup": 0.34, "mac.buffer": 6, "timing.turnaround": "20 us"}
    keys |= {"traffic.kind": "constant", "traffic.load": 4}
    keys |= {"channel.probabilities": [[0, 0, 1, 0, 0], [1, 0, 0, 0, 0]]}
    result = dmw.run("paper", keys, save=False)

    # Each station gets 2 packets a frame. They take turns, with rates 3 and 1. A packet keeps its
    # place in the buffer until the next beacon acknowledges it, which is after the next arrivals.
    #
    #   frame  queues  dropped  winner  heaviest  delivers the packets of frames
    #     0     0  0    0  0      1        -        0 0       (warm-up)
    #     1     0  2    0  0      2        2        0         (warm-up)
    #     2     2  3    0  0      1        1        1 1 2
    #     3     1  5    0  1      2        2        0
    #     4     3  5    0  2      1        1        2 3 3
    #     5     2  5    1  1      2        1        1
    delays = (1 + 1 + 0) + 3 + (2 + 1 + 1) + 4
    # In samples at 5 MS/s. Frame 0 has one more period, in which the stations find the beacon.
    frame, first_period = 1552 + 100 + 3632 + 100, 1552 + 100 + 100
    # From the middle of the beacon, which starts a guard into its slot, to the data slot's end.
    within_a_frame = (1552 + 100 + 3632) - (16 + 1552 // 2)
    expected = {
        "warmup_frames": 2,
        "mean_total_queue": (5 + 6 + 8 + 7) / 4,
        "throughput": 8 / 4,
        "mean_delay": delays / 8,
        "p99_delay": 4,
        "mean_delay_s": (delays * frame + 8 * within_a_frame + first_period) / 8 / 5e6,
        "p99_delay_s": 0.00521,  # (4 * 5,384 + 4,492) / 5e6, to three digits
        "mean_minislots": 0,
        "mean_rounds": 0,
        "max_weight_share": 3 / 4,
        "fairness": (6 + 2) ** 2 / (2 * (6**2 + 2**2)),
        "goodput_bps": 8 * 100 * 8 / (4 * frame / 5e6),
        "mean_frame_s": frame / 5e6,
        "late_bursts": 0,
    }
    assert {key: result.summary[key] for key in expected} == approx(expected)
    packets = {"offered": 24, "delivered": 11, "dropped": 5, "queued": 8, "duplicates": 0}
    assert result.summary["packets"] == packets
    air_time = {"data": 3632 / frame, "control": 1552 / frame, "turnaround": 200 / frame}
    air_time |= {"requests": 0, "collisions": 0, "idle_minislots": 0}
    assert result.summary["air_time"] == approx(air_time)
    assert [list(row.values())[:9] for row in result.stations] == [
        # station, offered, delivered, dropped, queued, wins, throughput, mean queue, mean delay
        [1, 12, 8, 1, 3, 2, 6 / 4, (2 + 1 + 3 + 2) / 4, 6 / 6],
        [2, 12, 3, 4, 5, 2, 2 / 4, (3 + 5 + 5 + 5) / 4, (3 + 4) / 2],
    ]
