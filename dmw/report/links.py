"""The table of a run's links and flows, with each station's SNR beside its figures."""

from typing import Any, NamedTuple

from dmw.report.text import number
from dmw.results.figures import OF_A_LINK, OF_A_LINK_ON_THE_MODEL
from dmw.results.folder import Result
from dmw.results.starvation import link_name
from dmw.results.summary import has_flows

MAX_ROWS = 200


class LinkTable(NamedTuple):
    head: list[str]
    rows: list[list[str]]
    names: int  # the first so many columns say which link it is
    left_out: int  # rows


def link_table(result: Result) -> LinkTable:
    """Starved links come first, so that a long table cannot hide them."""
    with_flows, starved = has_flows(result.summary), set(result.summary.get("starved") or ())
    snrs_db = {row["station"]: row.get("mean_snr_db") for row in result.stations}
    links = result.flows or [row | {"direction": "up"} for row in result.stations]
    links = [link | {"mean_snr_db": snrs_db.get(link["station"])} for link in links]

    def is_starved(link: dict[str, Any]) -> bool:
        flow = link["flow"] if with_flows else None
        return link_name(link["station"], link["direction"], flow) in starved

    columns = [
        column
        for column in (OF_A_LINK if result.flows else OF_A_LINK_ON_THE_MODEL)
        if any(column.of(link) is not None for link in links)
    ]
    links.sort(key=lambda link: (not is_starved(link), link["station"]))
    rows = [
        [
            link_name(link["station"], link["direction"])
            + (", starved" if is_starved(link) else ""),
            *([link["flow"]] if with_flows else []),
            *(_cell(column.of(link), column.unit.factor) for column in columns),
        ]
        for link in links[:MAX_ROWS]
    ]
    names = ["Link", "Flow"] if with_flows else ["Link"]
    return LinkTable(
        [*names, *(column.title for column in columns)], rows, len(names), len(links) - len(rows)
    )


def _cell(value: float | None, factor: float) -> str:
    return number(None if value is None else value * factor, 3)
