"""SNR traces as people save them."""

import contextlib
import json
import subprocess
import sys

import numpy as np
import pytest

from dmw.errors import InputError
from dmw.traces import describe, rows, snr
from dmw.traces.options import Options
from dmw.traces.snr import SnrTrace

CLEAN = "time,snr,place\n0,5.5,café\n0.5,-3,hall\n2,12.25,hall\n"
SAME = {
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
    assert not trace.skipped[0].counts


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
    assert (trace.snr_db.tolist(), trace.skipped[0].counts.total()) == ([[5.5]], 2000)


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
        ("time,snr\n0,5\n9,6\n1,7\n10,8\n", "line 4.*out of order"),
        ("snr\n5\n6\n", "channel.time_column"),
        ("0," * 20_001, "limit of 20,000 columns"),
        ("\n" * 5_000_001, "limit of 5,000,000 rows"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(read, content, reason):
    with pytest.raises(InputError, match=f"walk.csv.*{reason}"):
        read(content).seconds()


def test_the_limits_on_bytes_and_values(read, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(rows.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        SnrTrace(tmp_path / "huge.csv", Options())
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
