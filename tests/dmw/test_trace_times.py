"""Day numbers from spreadsheets, and clocks that go back."""

import numpy as np
import openpyxl
import pytest

from dmw.errors import InputError
from dmw.traces import describe
from dmw.traces.options import Options
from dmw.traces.snr import SnrTrace

NINE_O_CLOCK = 45730.375  # on 14 March 2025


@pytest.fixture
def save(tmp_path):
    def save(times, header="timestamp,snr\n", row="{},{}\n"):
        path = tmp_path / "walk.csv"
        path.write_text(header + "".join(row.format(t, 20 + n % 5) for n, t in enumerate(times)))
        return path

    return save


def in_days(start, seconds, decimals):
    return [f"{start + second / 86_400:.{decimals}f}" for second in seconds]


@pytest.mark.parametrize("start", [NINE_O_CLOCK, 0.375])
@pytest.mark.parametrize(
    ("step_s", "decimals"), [(1, 10), (1, 5), (0.1, 9), (10, 5), (60, 5), (300, 8)]
)
def test_days_are_found_and_said(save, start, step_s, decimals):
    seconds = [round(n * step_s, 1) for n in range(31)]
    trace = SnrTrace(save(in_days(start, seconds, decimals)), Options())
    assert trace.seconds().tolist() == seconds
    assert "assumed to be in days" in trace.notes()[0]
    assert "channel.time_unit" in trace.notes()[0]


@pytest.mark.parametrize("step_s", [30, 600])
def test_dates_with_jitter_are_days_if_as_seconds_they_would_be_over_at_once(save, step_s):
    seconds = [n * step_s + 0.2468 * (n % 3) for n in range(30)]
    trace = SnrTrace(save(in_days(NINE_O_CLOCK, seconds, 10)), Options())
    assert trace.seconds() == pytest.approx(seconds, abs=0.001)
    assert "assumed to be in days" in trace.notes()[0]


def test_days_with_decimal_commas_and_no_header(save):
    times = [time.replace(".", ",") for time in in_days(NINE_O_CLOCK, [0, 1, 3], 10)]
    assert SnrTrace(save(times, "", "{};{}\n"), Options()).seconds().tolist() == [0, 1, 3]


def test_days_in_cells_without_a_date_format(tmp_path):
    book = openpyxl.Workbook()
    for row in [["time", "snr"], *([NINE_O_CLOCK + s / 86_400, 5] for s in (0, 37, 100))]:
        book.active.append(row)
    book.save(path := tmp_path / "walk.xlsx")
    assert SnrTrace(path, Options()).seconds().tolist() == [0, 37, 100]


def test_times_of_day_pass_midnight(save):
    times = ["0.999976852", "0.999988426", "0", "1.15741E-05"]
    assert SnrTrace(save(times), Options()).seconds().tolist() == [0, 1, 2, 3]
    dated = [f"{day},{time}" for day, time in zip((45730, 45730, 45732, 45732), times, strict=True)]
    trace = SnrTrace(save(dated, "date,time,snr\n"), Options())
    assert trace.seconds().tolist() == [0, 1, 86_402, 86_403]


@pytest.mark.parametrize("step_s", [1, 0.1, 0.01, 0.00125, 0.001, 0.000625, 1 / 30])
@pytest.mark.parametrize(("start", "notes"), [(45730, 1), (0, 0)])
def test_seconds_stay_seconds_and_a_doubt_is_said(save, start, notes, step_s):
    trace = SnrTrace(save([f"{start + n * step_s:.6f}" for n in range(901)]), Options())
    assert trace.seconds()[-1] == pytest.approx(900 * step_s)
    assert ["may count days" in note for note in trace.notes()] == [True] * notes


@pytest.mark.parametrize(
    ("header", "unit", "last_s"),
    [("t", "days", 43_200), ("time (days)", None, 43_200), ("t", "s", 0.5), ("t_s", None, 0.5)],
)
def test_a_stated_unit_settles_it(save, header, unit, last_s):
    trace = SnrTrace(save([45730, 45730.5], f"{header},snr\n"), Options(time_unit=unit))
    assert (trace.seconds().tolist(), trace.notes()) == ([0, last_s], [])


@pytest.mark.parametrize("header", ["", "time,snr\n"])
@pytest.mark.parametrize("start", [0, 0.25, 1_700_000_000.25])
@pytest.mark.parametrize("row", ["{},{}\n", "{} {}\n"])
def test_a_clock_that_goes_back_keeps_the_values_and_names_the_line(save, header, start, row):
    header = header.replace(",", row[2])
    path = save([start + 2 * (n % 10) for n in range(20)], header, row)
    found = describe.snr_trace(path, Options())
    assert found.figures.items() >= {"samples": 20, "mean_snr_db": 22, "seconds": None}.items()
    assert found.notes[-1].startswith(f"line {12 if header else 11}, column ")
    assert "the time goes back by 18 s" in found.notes[-1]


def test_decimal_commas_are_suggested_only_where_they_may_be(save):
    wandering = np.array([5, 6, 7, 6, 5, 6, 7, 8, 7])
    with pytest.raises(InputError, match="decimal marks"):
        SnrTrace(save(wandering, ""), Options())
    with pytest.raises(InputError, match=r"with channel\.column$"):
        SnrTrace(save(wandering + 0.5, ""), Options())
    assert "decimal marks" in SnrTrace(save([*range(9), 3], ""), Options()).notes()[0]
