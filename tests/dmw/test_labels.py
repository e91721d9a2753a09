"""Labels and names that look alike."""

import pytest
from pydantic import ValidationError

from dmw.config.flows import FlowConfig
from dmw.traces.options import Options
from dmw.traces.snr import SnrTrace


@pytest.fixture
def read(tmp_path):
    def read(labels, column="station", **options):
        rows = [f"{n // 2},{label},{n}\n" for n, label in enumerate(labels)]
        (path := tmp_path / "walk.csv").write_text(f"t,{column},snr\n" + "".join(rows), "utf-8")
        trace = SnrTrace(path, Options(**options))
        return {one.label: one.snr_db.tolist() for one in trace.series}, trace.notes()

    return read


@pytest.mark.parametrize("column", ["station", "who"])
@pytest.mark.parametrize(
    "odd", ["STA 1", "sta 1 ", "sta  1", "sta1", "sta 1.", "sta\u00a01", "s\u200bta 1\ufe0f"]
)
def test_spellings_of_a_label_are_one_series(read, column, odd):
    labels = [odd, "far", *["sta 1", "far"] * 3]
    series, notes = read(labels, column)
    assert series == {f"{column} far": [1, 3, 5, 7], f"{column} sta 1": [0, 2, 4, 6]}
    assert len(notes) == 1 and f"{odd!r} as 'sta 1'" in notes[0]
    assert read(labels, column, series=(odd,))[0] == {f"{column} sta 1": [0, 2, 4, 6]}


@pytest.mark.parametrize(
    "pair",
    [
        ("1.1", "11"),
        ("10.1.11", "10.11.1"),
        ("1 11", "11 1"),
        ("1-11", "11-1"),
        ("1_1", "11"),
        ("-1", "1"),
        ("x_-1", "x_1"),
        ("a-", "a"),
        ("1.05", "1.5"),
        ("101", "11"),
        ("0a01", "00a1"),
        ("é", "e"),
        ("5", ".5"),
    ],
)
def test_labels_that_differ_stay_apart(read, pair):
    series, notes = read(pair * 3)
    assert (len(series), notes) == (2, [])


@pytest.mark.parametrize(
    ("usual", "odd"),
    [("sta-1", odd) for odd in ("sta_1", "STA 1", "sta - 1", "sta01", "sta-001")]
    + [("1", "01"), ("0", "00"), ("near_door", "near-door")],
)
def test_dashes_underscores_and_leading_zeros_are_spelling(read, usual, odd):
    series, notes = read([odd, "far", *[usual, "far"] * 3])
    assert series[f"station {usual}"] == [0, 2, 4, 6]
    assert len(notes) == 1 and f"{odd!r} as {usual!r}" in notes[0]


def test_a_series_with_far_fewer_rows_gets_a_note(read):
    labels = ["neer", "far", *["near", "far"] * 9]
    (note,) = read(labels)[1]
    assert "10 rows, against 1 in station neer." in note and "channel.series" in note
    assert read(labels, series=("near", "far"))[1] == []
    assert read(["near", "far", "far"] * 9)[1] == []


@pytest.mark.parametrize("wanted", ["sta_0*", "STA 0?", "sta-01*", "sta1"])
def test_a_pattern_keeps_its_zeros(read, wanted):
    assert list(read(["sta-01", "sta-10"] * 2, series=(wanted,))[0]) == ["station sta-01"]


def test_labels_in_a_legacy_code_page_ask_for_it(tmp_path):
    (path := tmp_path / "walk.csv").write_text("station,snr\nёж,1\nщи,2\n", "cp1251")
    assert "channel.encoding" in SnrTrace(path, Options()).notes()[0]
    assert len(SnrTrace(path, Options(encoding="cp1251")).series) == 2


def test_a_pattern_keeps_its_points(read):
    assert list(read(["10.1.1", "10.10.1"] * 2, series=("10.1.*",))[0]) == ["station 10.1.1"]


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("a\u200db", r"invisible character, U\+200D ZERO WIDTH JOINER, as character 2"),
        ("bulk\u00a0", r"U\+00A0 NO-BREAK SPACE, as character 5"),
        ("\tb", r"U\+0009, as character 1"),
        ("a\ufe0fb", r"U\+FE0F VARIATION SELECTOR-16, as character 2"),
        ("a\u3164", r"U\+3164 HANGUL FILLER, as character 2"),
        ("a.b", "leave out dots"),
    ],
)
def test_what_is_wrong_with_the_name_of_a_flow(name, reason):
    with pytest.raises(ValidationError, match=reason):
        FlowConfig(name=name, packets_per_second=10)
