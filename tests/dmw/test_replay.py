"""What the stations make of a trace or a capture."""

from itertools import islice

import dpkt
import numpy as np
import pytest

import dmw
from dmw.config import build
from sim_backend.channel import Channel
from sim_backend.traffic.arrivals import Traffic
from sim_backend.traffic.times import arrivals

BACKENDS = ["model", "link", pytest.param("loopback", marks=pytest.mark.gnuradio)]


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    with open(name, "w") as file:
        file.write(text)
    return name


def write_capture(packets):
    with open("call.pcap", "wb") as file:
        writer = dpkt.pcap.Writer(file)
        for seconds, size in packets:
            writer.writepkt(bytes(size), seconds)
    return "call.pcap"


def snr_db(stations, seconds, **channel):
    """For each station, in consecutive frames that begin at these times."""
    config = dmw.load_config("snr-trace", {"stations": stations, "channel": channel})
    times = np.array(seconds) * config.phy.sample_rate
    snrs = Channel(build.scenario(config).channel).snrs(np.arange(len(times)), times)
    return (10 * np.log10(snrs.T)).round(6).tolist()


def test_one_series_loops_and_each_station_starts_elsewhere():
    file = write("a.csv", "snr\n1\n2\n-\n3\n4\n")
    assert snr_db(2, range(5), file=file) == [[1, 2, 3, 4, 1], [3, 4, 1, 2, 3]]
    assert snr_db(2, range(2), file=file, stagger=False, offset_db=10) == [[11, 12]] * 2
    assert snr_db(1, range(3), file=file, speed=2) == [[1, 3, 1]]
    assert snr_db(1, range(41), file=file, speed=0.1) == [[*np.repeat([1, 2, 3, 4], 10), 1]]


def test_a_column_or_a_file_for_each_station():
    file = write("a.csv", "t,sta1,sta2\n0,1,5\n1,2,\n2,3,7\n")
    assert snr_db(2, range(3), file=file, column="sta*") == [[1, 2, 3], [5, 5, 7]]
    assert snr_db(3, [0], file=file, column=["sta2", 2], stagger=False) == [[5], [5], [1]]
    for number in (1, 2, 10):
        write(f"sta{number}.csv", f"snr\n{number}\n")
    assert snr_db(3, [0], file="sta*.csv") == [[1], [2], [10]]
    with pytest.raises(dmw.InputError, match="3 series, but stations is 2"):
        snr_db(2, [0], file="sta*.csv")


def test_the_time_clock_follows_the_stamps():
    file = write("a.csv", "t,snr\n100,1\n101,2\n104,3\n")
    assert snr_db(1, [0, 0.9, 1, 3.9, 5.9, 6], file=file, clock="time") == [[1, 1, 2, 2, 3, 1]]
    assert snr_db(1, [0.2, 0.45], file=file, clock="time", speed=10) == [[2, 3]]


def test_stations_in_rows_each_play_their_own(caplog):
    file = write("a.csv", "time,sta,snr\n0,b,3\n0,a,25\n1000,a,26\n2000,a,27\n2000,b,4\n")
    assert snr_db(2, range(3), file=file) == [[25, 26, 27], [3, 4, 3]]
    by_time = {"file": file, "clock": "time", "time_unit": "ms"}
    assert snr_db(2, [0, 1, 2, 4], **by_time) == [[25, 26, 27, 25], [3, 3, 4, 3]]
    assert caplog.messages[-1].endswith(
        "a.csv: column snr, dB assumed; 2 series (sta a; sta b), 5 values, mean 17.0 dB; "
        "2.000 s, from column time, in ms"
    )
    assert snr_db(1, [0], file=file, series="b") == [[3]]
    with pytest.raises(dmw.InputError, match=r"such as sta b.*channel\.series"):
        snr_db(1, [0], file=file)


def test_a_power_and_its_offset():
    file = write("a.csv", "rsrp\n-80\n-125\n")
    assert snr_db(1, range(2), file=file, column="rsrp", offset_db=120) == [[40, -5]]


def test_a_trace_is_the_mean_under_fading():
    faded = snr_db(1, range(8000), file=write("a.csv", "snr\n0\n20\n"), fading="rayleigh")
    power = 10 ** (np.reshape(faded, (-1, 2)) / 10) / [1, 100]
    # Exponential, so the mean of 4,000 has a deviation of 0.016, and their deviation one of 0.022.
    assert power.mean(0) == pytest.approx([1, 1], abs=0.07)
    assert power.std(0) == pytest.approx([1, 1], abs=0.1)


def test_a_changed_file_is_read_again_and_skipped_rows_are_said_once(caplog):
    for text, expected in (("snr\n1\n-\n", 1), ("snr\n1\n-\n", None), ("snr\n22\n-\n", 22)):
        assert snr_db(1, [0], file=write("a.csv", text) if expected else "a.csv") == [
            [expected or 1]
        ]
    assert caplog.text.count("1 without a value") == 2


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("clock", ["frames", "time"])
def test_the_trace_decides_the_rate_on_every_backend(backend, clock):
    good_then_poor = "t,snr\n" + "".join(f"{t / 500},{30 if t < 20 else 6}\n" for t in range(200))
    overrides = {"backend": backend, "stations": 1, "frames": 60, "traffic.kind": "saturated"}
    channel = {"file": write("a.csv", good_then_poor), "clock": clock}
    result = dmw.run("snr-trace", overrides | {"policy.name": "tdma", "channel": channel}, out="a")
    delivered = np.genfromtxt("a/frames.csv", delimiter=",", names=True)["delivered"]
    assert delivered[2:15].mean() == 5
    assert 0.8 < delivered[45:].mean() <= 2
    assert dmw.load_config(result.folder).channel.clock == clock


def test_arrivals_keep_their_times_and_sizes():
    file = write_capture([(10, 250), (10.5, 40), (12, 100)])
    overrides = {"stations": 2, "traffic": {"file": file, "packet_bytes": 100}}
    [spec] = build.traffic(dmw.load_config("pcap-traffic", overrides))
    traffic = Traffic(spec)
    assert traffic.draw(np.ones(1)).tolist() == [[4, 1]]
    first, second = (arrivals(spec, index, index + 1, downlink=False) for index in (0, 1))
    assert list(islice(first, 3)) == [(0, 2, 100), (0, 1, 50), (0.5, 1, 40)]
    assert next(second) == (0.5, 1, 100)  # it starts half of the 3 s loop in
    rest = traffic.draw(np.ones(5))
    assert rest.T.tolist() == [[0, 1, 4, 0, 1], [3, 1, 1, 3, 1]]
    assert Traffic(spec).draw(np.array([30.0])).tolist() == [[50, 50]]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_capture_played_once_arrives_whole_on_every_backend(backend):
    file = write_capture([(n, size) for n, size in enumerate([700, 40, 300, 41])])
    traffic = {"file": file, "speed": 200, "repeat": False}
    overrides = {"backend": backend, "stations": 2, "frames": 40, "warmup": 0, "traffic": traffic}
    overrides |= {"policy.name": "tdma", "channel": {"fading": "none", "snr_db": 25}}
    summary = dmw.run("pcap-traffic", overrides, save=False).summary
    assert summary["packets"]["offered"] == summary["packets"]["delivered"] == 2 * 6
    if backend != "model":
        delivered_bytes = summary["goodput_bps"] * summary["mean_frame_s"] * 40 / 8
        assert delivered_bytes == pytest.approx(2 * 1081)


@pytest.mark.parametrize("preset", ["snr-trace", "pcap-traffic"])
def test_the_presets_run_as_they_are(preset):
    assert dmw.run(preset, {"frames": 30}, save=False).summary["throughput"] > 0.5


@pytest.mark.parametrize(
    ("preset", "name", "overrides"),
    [
        ("snr-trace", "wifi_link.csv", {"channel.column": "sender_receiver_SNR"}),
        ("snr-trace", "cellular_drive.csv", {"channel.clock": "time"}),
        ("pcap-traffic", "voice.pcap", {}),
    ],
)
def test_the_presets_run_on_real_files(shared_data, preset, name, overrides):
    file = {"traffic.file" if "pcap" in name else "channel.file": shared_data / "traces" / name}
    summary = dmw.run(preset, overrides | file | {"frames": 50}, save=False).summary
    assert summary["packets"]["delivered"] > summary["packets"]["offered"] / 3 > 0
