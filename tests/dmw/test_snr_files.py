"""SNR traces as people save them."""

import bz2
import contextlib
import gzip
import io
import json
import lzma
import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from typer.testing import CliRunner

from dmw.cli import app
from dmw.errors import InputError
from dmw.traces import describe, rows, snr
from dmw.traces.options import Options
from dmw.traces.snr import SnrTrace

CLEAN = "time,snr,place\n0,5.5,café\n0.5,-3,hall\n2,12.25,hall\n"


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


SAME = {
    "comment with commas": "# SNR log, corridor, morning\n" + CLEAN,
    "title with commas": "Corridor walk, SNR in dB, floor 2, morning\n" + CLEAN,
    "title as wide as the data": "SNR log, time of day, floor 2\n" + CLEAN,
    "title over other names": "Walk, hall, SNR in dB\nt,level,place\n0,5.5,a\n.5,-3,a\n2,12.25,a",
    "comment under the header": CLEAN.replace("place\n", "place\n# SNR log, corridor, morning\n"),
    "comments round the header": "# SNR log\n# time [s] snr [dB]\n# by me\n0 5.5\n.5 -3\n2 12.25",
    "comment and no header": "# SNR log, corridor\n0,5.5\n0.5,-3\n2,12.25",
    "words and no header": "# SNR of walk\n0 5.5\n0.5 -3\n2 12.25",
    "title and no header": "SNR log, corridor, morning\n0,5.5\n0.5,-3\n2,12.25",
    "title as wide and no header": "SNR log, corridor\n0,5.5\n0.5,-3\n2,12.25",
    "units in words": "time,snr\nmilliseconds,decibel\n0,5.5\n500,-3\n2000,12.25",
    "units in the cells": "time,snr\n0 ms,5.5\n500 ms,-3\n2000 ms,12.25",
    "units in the name": "timeUs,snr\n0,5.5\n500000,-3\n2000000,12.25",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode("utf-16")),
    "zip": zipped(walk=CLEAN),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "declared": "sep=!\n" + CLEAN.replace(",", "!"),
    "numpy": "# time snr\n0  5.5\n0.5 -3\n2 1.225e+01\n",
    "quoted": '"time","snr"\n"0","5,5"\n"0,5","-3"\n"2","12,25"',
    "title": "SNR survey, 3 May,\n,,\n" + CLEAN,
    "metadata": "Rows,3\nGain,20\ntime,snr\n0,5.5\n0.5,-3\n2,12.25",
    "groups": "When,Radio,\n" + CLEAN,
    "units": "Time,SNR\nms,dB\n0,5.5\n500,-3\n2000,12.25",
    "case and spaces": CLEAN.upper().replace(",", " , "),
    "empty rows": CLEAN.replace("hall\n", "hall\n\n,,\n  \n"),
    "joined": CLEAN.replace("2,12", "\ufefftime,snr,place\n# restarted\n2,12"),
    "total": CLEAN + "Total,14.75,\n",
    "fence": f"```csv\n{CLEAN}```\n",
    "typed": "time,snr\n0,5.5 dB\n0.5,\u22123\n2,\uff11\uff12.25",
    "accounts": CLEAN.replace("-3", "(3)"),
    "line break": CLEAN.replace("café", '"a,\nb"'),
    "no header": "0,5.5\n0.5,-3\n2,12.25",
    "another name": "t,level\n0,5.5\n0.5,-3\n2,12.25",
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "walk.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return SnrTrace(path, Options(**options))

    return read


@pytest.mark.parametrize("case", SAME)
def test_the_same_trace_however_it_was_saved(read, case):
    trace = read(SAME[case])
    assert trace.snr_db.tolist() == [[5.5], [-3], [12.25]]
    assert trace.seconds().tolist() == [0, 0.5, 2]
    assert not trace.columns[0].skipped.counts


@pytest.mark.parametrize("text", ["5.5\n-3\n", "SNR (dB)\n5,5\n-3,0\n", "5,5\n-3\n\n5,5\n"])
def test_one_column(read, text):
    assert read(text).snr_db[:2].tolist() == [[5.5], [-3]]


def test_rows_without_a_value_are_counted_by_reason(read):
    cells = ["-", "4", "", "NaN", "#N/A", "error", "inf", "-999", "6", "1,2", "8"]
    trace = read("t,snr\n" + "".join(f"{t},{cell}\n" for t, cell in enumerate(cells)) + "11")
    assert trace.snr_db.ravel().tolist() == [4, 6, 8]
    assert trace.notes() == [
        "rows skipped in column snr: 5 without a value (first: line 2, '-'); "
        "2 not a number (first: line 7, 'error'); 1 beyond 100 dB (first: line 9, '-999'); "
        "1 with more cells than the header (first: line 11)"
    ]


def test_a_long_outage_at_the_start(read):
    trace = read("when;snr\n" + "12:00:00;-\n" * 2000 + "12:00:01;5,5\n")
    assert (trace.snr_db.tolist(), trace.columns[0].skipped.counts.total()) == ([[5.5]], 2000)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("2025-01-31 23:59:59.500000000", "2025-02-01T00:00:01.5"),
        ("2025.01.31_23.59.59", "2025.02.01_00.00.01"),
        ("2025/01/31 23:59:59", "2025/02/01 00:00:01"),
        ("20250131_235959", "20250201_000001"),
        ("31.01.2025 23:59:59,5", "01.02.2025 00:00:01,5"),
        ("31.01.2025;23:59:59", "01.02.2025;00:00:01"),
        ("1/31/25 11:59:59 PM", "2/1/25 12:00:01 AM"),
        ("03/04/2025 10:00:00", "03/04/2025 10:00:02"),  # the order does not matter within a day
        ("31 Jan 2025 23:59:59", "Sat, 1 Feb 2025 00:00:01 GMT"),
        ("Jan 31, 2025 23:59:59", "February 1, 2025 00:00:01"),
        ("2025-03-30T01:59:59+01:00", "2025-03-30T01:00:01Z"),
        ("2024-02-03 10:00:00.250 CET", "2024-02-03 10:00:02.250 CET"),
        ("2025-03-30 01:59:59 CET", "2025-03-30 03:00:01 CEST"),
        ("11/2/25 1:59:59 AM EDT", "11/2/25 1:00:01 AM EST"),
        ("2025-01-31 10:00:00 +0530 IST", "2025-01-31 05:30:02 UTC+1"),
        ("2025-01-31T10:00:00+01:00[Europe/Berlin]", "2025-01-31T10:00:02+01:00[Europe/Berlin]"),
        ("2025-01-31 10:00:00 Asia/Tokyo", "2025-01-31 10:00:02 Asia/Tokyo"),
        ("Fri Jan 31 23:59:59 JST 2025", "Sat Feb  1 00:00:01 JST 2025"),
        ("23:59:59", "00:00:01"),
        ("41:58.5", "42:00.5"),
        ("1700000000", "1700000002"),
        ("1700000000000", "1700000002000"),
    ],
)
def test_times_two_seconds_apart(read, first, second):
    header = "date;time;snr" if ";" in first else "time;snr"
    assert read(f"{header}\n{first};5\n{second};6\n").seconds().tolist() == [0, 2]


def test_repeated_reversed_and_unreadable_times(read):
    assert read("t,snr\n0,1\n0,2\n1,3\n5,4\n5,5\n").seconds().tolist() == [0, 0.5, 1, 5, 5.5]
    assert read("t,snr\n9,1\n8,2\n5,3\n").seconds().tolist() == [4, 3, 0]
    trace = read("t,snr\n1,1\n?,2\n5,3\n")
    np.testing.assert_array_equal(trace.seconds(), [0, np.nan, 4])
    assert "1 without a time (first: line 3" in trace.notes()[0]


@pytest.mark.parametrize(
    ("content", "option", "value", "snr_db"),
    [
        ("snr_up,snr_down\n1,2\n", "column", ("SNR Down",), [[2]]),
        ("t,sta1,sta2\n0,1,2\n", "column", ("sta*",), [[1, 2]]),
        ("t,rssi\n0,-50\n", "column", ("rssi",), [[-50]]),
        ("snr,snr\n1,2\n", "column", ("2",), [[2]]),
        ("5,5\n3,2\n7,1\n", "column", ("2",), [[5], [2], [1]]),
        ("5,5\n3,2\n7,1\n", "separator", "semicolon", [[5.5], [3.2], [7.1]]),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(read, content, option, value, snr_db):
    with pytest.raises(InputError, match=f"channel.{option}"):
        read(content)
    assert read(content, **{option: value}).snr_db.tolist() == snr_db


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def series_of(trace):
    return {one.label: one.snr_db.tolist() for one in trace.series}


@pytest.mark.parametrize(
    "header",
    [
        "% time,cellId,IMSI,RNTI,sinrLinear",
        "% time,cellId,IMSI,RNTI,sinr",
        "t,a,b,c,SNR (linear)",
        "t,a,b,c,snr_lin",
        "t,a,b,c,snr\ns,-,-,-,linear",
    ],
)
def test_a_linear_ratio_becomes_db(read, header):
    trace = read(table(header, [(t, 1, 1, 1, v) for t, v in enumerate([0.1, 10, 1000, 0])]))
    assert trace.snr_db.ravel().tolist() == [-10, 10, 30]
    assert "1 not above 0" in trace.notes()[0]


def test_what_may_be_linear_is_not_taken_as_db_in_silence(read):
    content = table("t,sinr", enumerate([1, 10, 1000, 200, 300, 400, 500]))
    with pytest.raises(InputError, match=r"reaches 1000.*channel\.unit"):
        read(content)
    assert read(content, unit="linear").snr_db[:3].ravel().tolist() == [0, 10, 30]
    assert "channel.unit" in read("sinr\n0.5\n90\n").notes()[0]
    assert read("sinr\n0.5\n90\n", unit="db").notes() == read("SINR(dB)\n0.5\n90\n").notes() == []


def test_a_power_keeps_its_fades_and_asks_for_an_offset(read):
    content = table("t,rsrp,noise", [(0, -80, -95), (1, -110, -95), (2, -999, -95), (3, -90, -95)])
    trace = read(content, column=("rsrp",))
    assert trace.snr_db.ravel().tolist() == [-80, -110, -90]
    assert re.search(r"about -90 dB.*channel\.offset_db.*: 95, by column noise", trace.notes()[0])
    assert len(read(content, column=("rsrp",), offset_db=110).notes()) == 1  # about -999
    assert read("t,p\n0,-130\n", column=("p",), offset_db=120).snr_db.tolist() == [[-130]]
    assert read("snr\n5\n127\n", offset_db=-30).snr_db.tolist() == [[5]]


def test_a_guessed_column_or_unit_of_time_is_said(read):
    assert "not named like one" in read("t,celsius\n0,20\n1,21\n").notes()[0]
    assert "says linear" in read("# SINR is linear\nt,sinr\n0,5\n").notes()[0]
    assert "only rises" in read(table("SNR walk,hall", [(t, 5) for t in range(9)])).notes()[0]
    in_turn = table("t,k,snr", [(t, who, 5) for t, who in ALTERNATING])
    assert "channel.series_column" in read(in_turn).notes()[0]
    assert "only rises" in read("1\n2\n3\n4\n5\n6\n").notes()[0]
    trace = read(content := "time,snr\n0,1\n250,2\n500,3\n")
    assert trace.seconds().tolist() == [0, 250, 500]
    assert re.search(r"assumed to be in seconds.*250 s apart.*channel\.time_unit", trace.notes()[0])
    trace = read(content, time_unit="ms")
    assert (trace.seconds().tolist(), trace.notes()) == ([0, 0.25, 0.5], [])


IN_TURN = [(t, who) for t in range(6) for who in (0, 1)]
IN_BLOCKS = [(t, who) for who in (0, 1) for t in range(6)]
ONE_AFTER_THE_OTHER = [(t, t // 6) for t in range(12)]
ALTERNATING = [(t, t % 2) for t in range(12)]


@pytest.mark.parametrize(
    ("name", "values", "layout"),
    [
        ("station", (2, 10), IN_TURN),
        ("IMSI", (1, 2), ONE_AFTER_THE_OTHER),
        ("src_mac", ("aa:01", "aa:02"), IN_BLOCKS),
        ("nodeId", (1, 2), IN_BLOCKS),
        ("mac", ("aa:01", "aa:02"), ALTERNATING),
        ("direction", ("down", "up"), ONE_AFTER_THE_OTHER),
        ("kind", ("DL", "UL"), ONE_AFTER_THE_OTHER),
        ("who", ("ann", "bob"), IN_TURN),
        ("who", ("ann", "bob"), IN_BLOCKS),
        ("who", ("ann", "bob"), ALTERNATING),
    ],
)
def test_rows_of_two_stations_are_two_series(read, name, values, layout):
    content = table(f"t,{name},snr", [(t, values[who], (25, 3)[who]) for t, who in layout])
    trace = read(content)
    labels = [f"{name} {value}" for value in values]
    assert list(series_of(trace).items()) == [(labels[0], [25] * 6), (labels[1], [3] * 6)]
    assert trace.seconds().tolist() == [t for t, _ in layout]
    assert series_of(read(content, series=(str(values[1]),))) == {labels[1]: [3] * 6}
    assert list(series_of(read(content, series_column=("none",)))) == [""]


def test_stations_and_directions_together(read):
    rows = [(t, sta, way, sta * 10 + (way == "up")) for t, sta in IN_TURN for way in ("up", "down")]
    content = table("t,sta,dir,snr", rows)
    assert [values[0] for values in series_of(read(content)).values()] == [0, 1, 10, 11]
    assert list(series_of(read(content, series=("up",)))) == ["sta 0, dir up", "sta 1, dir up"]
    with pytest.raises(InputError, match=r"channel\.series choose from 0/down, 0/up, 1/down"):
        read(content, series=("left",))


def test_numbers_that_may_be_stations_are_asked_about(read):
    content = table("t,k,snr", [(t, who, (25, 3)[who]) for t, who in IN_TURN])
    with pytest.raises(InputError, match=r"column k may tell.*channel\.series_column"):
        read(content)
    assert series_of(read(content, series_column=("k",))) == {"k 0": [25] * 6, "k 1": [3] * 6}


@pytest.mark.parametrize("rows_a_second", [1, 4])
def test_what_changes_along_one_link_does_not_split_it(read, rows_a_second):
    rng = np.random.default_rng(1)
    rows = [
        (t // rows_a_second, t // 20 % 2, rng.choice(["QPSK", "16QAM"]), rng.integers(30), t, 5)
        for t in range(100)
    ]
    assert list(series_of(read(table("t,cell_id,modulation,retries,packet_id,snr", rows)))) == [""]


def test_a_late_row_is_sorted_and_a_clock_that_is_set_leaves_no_gap(read):
    trace = read(table("t,snr", [(t, 5) for t in (0, 1, 3, 2, 4)]))
    assert trace.seconds().tolist() == [0, 1, 3, 2, 4]
    assert "1 out of order (first: line 5, '2')" in trace.notes()[0]
    trace = read(table("time_s,snr", [(t, 5) for t in (7, 8, 1_700_000_000, 1_700_000_001)]))
    assert trace.seconds().tolist() == [0, 1, 2, 3]
    assert "a gap of 54 years after line 3" in trace.notes()[0]


def test_an_ambiguous_date_and_code_page(read):
    content = "дата,уровень,шум\n01/02/2025,5,1\n02/02/2025,6,1\n".encode("cp1251")
    with pytest.raises(InputError, match=r"not UTF-8.*channel\.encoding"):
        read(content, column=("уровень",))
    options = {"column": ("уровень",), "encoding": "cp1251"}
    with pytest.raises(InputError, match=r"line 3.*02/02/2025 may be.*channel\.date_order"):
        read(content, **options).seconds()
    assert read(content, **options, date_order="day-first").seconds()[1] == 86_400
    assert read(content, **options, date_order="month-first").seconds()[1] == 31 * 86_400


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "empty"),
        ("time,snr\n", "no row has a number"),
        ("time,snr\n0,-\n1,-\n", "column snr has no SNR"),
        ("time,snr\n0,5,5\n1,6,5\n", "save it with semicolons"),
        ('time,snr,note\n0,5,"open\n1,6,x\n', "line 2: .*close the quote"),
        ("time,snr\n" + "0,5\n1,6\n2,7\n3,8\n4,9\n" * 2, "line 7.*far out of order"),
        ("t,snr\n10:00:00 CET,1\n10:00:01 XYZ,2\n", "line 3.*XYZ is unknown"),
        ("\n".join(map(str, range(4, 2000, 4))), "only rises.*95% of its rows"),
        ("t,bytes\n" + "".join(f"{t},{t % 9 * 80 - 1}\n" for t in range(90)), "only 20 rows"),
        (b"\xd4\xc3\xb2\xa1" + bytes(20), "a packet capture.*traffic.file"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "damaged or cut off"),
        (zipped(a=CLEAN, b=CLEAN), "2 files; first run: unzip"),
        (b"\x28\xb5\x2f\xfd", "zstd -d"),
        ("snr\n5\n6\n", "channel.time_column"),
        ("0," * 20_001, "limit of 20,000 columns"),
        ("\n" * 5_000_001, "limit of 5,000,000 rows"),
    ],
    ids=lambda text: text[:20] if isinstance(text, str) else "bytes",
)
def test_refusals(read, content, reason):
    with pytest.raises(InputError, match=f"walk.csv.*{reason}"):
        read(content).seconds()


def test_the_limits_on_bytes_and_values(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(rows.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        SnrTrace(tmp_path / "huge.csv", Options())
    monkeypatch.setattr(rows, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit of 1,000 bytes, once unpacked"):
        read(gzip.compress(b"5\n" * 501))
    monkeypatch.setattr(snr, "MAX_CELLS", 2)
    with pytest.raises(InputError, match="limit of 2 values"):
        read(CLEAN)


def test_a_mangled_file_is_read_or_refused(tmp_path):
    rng, path, read_ok = np.random.default_rng(1), tmp_path / "x.csv", 0
    clean = b"date;time;snr\n31.01.2025;23:59:59;5,5\n01.02.2025;00:00:01;-6\n"
    for _ in range(400):
        mangled = bytearray(clean)
        for at in rng.integers(len(clean), size=3):
            mangled[at] = rng.choice(list(b'\n\t ;,."#-:09e\xff\0'))
        path.write_bytes(mangled)
        with contextlib.suppress(InputError):
            json.dumps(describe.snr_trace(path, Options()).figures, allow_nan=False)
            read_ok += 1
    assert 100 < read_ok < 400


def test_the_command_prints_json_and_says_what_it_skipped(tmp_path):
    (tmp_path / "a.csv").write_text("t,up,down\n0,4,1\n1,-,2\n2,8,3\n")
    command = [sys.executable, "-m", "dmw", "inspect", tmp_path / "a.csv", "--json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "--column from t, up, down" in done.stderr
    done = subprocess.run([*command, "--column", "UP"], capture_output=True, text=True)
    assert json.loads(done.stdout).items() >= {"samples": 2, "skipped": 1, "mean_snr_db": 6}.items()
    assert "1 without a value (first: line 3" in done.stderr


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("wifi_link.csv", "sender_receiver_SNR", (2000, 0, 6.6835, 12_782.521)),
        ("cellular_drive.csv", "SNR", (992, 346, 5.993, 1351)),
    ],
)
def test_real_traces(shared_data, name, column, expected):
    figures = describe.snr_trace(shared_data / "traces" / name, Options((column,))).figures
    found = [figures[key] for key in ("samples", "skipped", "mean_snr_db", "seconds")]
    assert found == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("time", ["Clock (ms)", "clock [µs]", "clock_seconds"])
@pytest.mark.parametrize(
    "name", ["RSSI (dBm)", "RSSI [dBm]", "rssi_dbm", "RSSIdBm", "RSSI in dBFS"]
)
def test_a_column_is_found_without_its_unit(name, time, tmp_path):
    path = tmp_path / "walk.csv"
    path.write_text(f"{time},{name},Noise (dBm)\n0,-61,-95\n1,-63,-95\n2,-59,-95\n", "utf-8")
    options = ["--column", "rssi", "--time-column", "clock", "--offset-db", "95", "--json"]
    shown = CliRunner().invoke(app, ["inspect", str(path), *options], catch_exceptions=False)
    found = json.loads(shown.stdout)
    assert (found["samples"], found["mean_snr_db"]) == (3, 34)
