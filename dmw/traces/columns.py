"""Which columns of a table hold the SNR and the time."""

from fnmatch import fnmatchcase

import numpy as np

from dmw.errors import InputError
from dmw.support.textfile import UNREADABLE
from dmw.traces import days, names
from dmw.traces.cells import words
from dmw.traces.options import Options
from dmw.traces.table import Table

_UNIT_WORDS = {"db", "s"}


def snr_columns(table: Table, options: Options) -> list[int]:
    """Those asked for, or else the only one that can be meant."""
    if options.column:
        return find_all(table, options, "column")
    named = [at for at, name in enumerate(table.names) if names.SNR.search(name)]
    numeric = [at for at, kind in enumerate(table.kinds) if kind == "number"]
    if len(numeric) > 1 or table.names:
        numeric = [at for at in numeric if not is_axis(table, at)]
        numeric = [at for at in numeric if not names.is_station(table.label(at))]
    option, candidates = options.name("column"), named or numeric
    # Beside other measurements, a lone column of numbers may well be one of them.
    if len(candidates) == 1 and (named or not names.is_other_quantity(table.label(candidates[0]))):
        return candidates
    if named:
        raise InputError(
            f"{table.path}: {len(named)} columns may hold the SNR: {_listing(table, named)}. "
            f"Choose with {option}; a pattern such as 'snr*' takes one for each station"
        )
    if table.names:
        power = next(filter(names.is_power, table.names), None)
        offset = f". A power such as {power} also needs {options.name('offset_db')}" * bool(power)
        raise InputError(
            f"{table.path}: no column is named like SNR. Choose with {option} from "
            f"{_listing(table)}{offset}{_encoding_hint(table, options)}"
        )
    commas = f", or set {_decimal_commas(options)}"
    raise InputError(
        f"{table.path}: there is no header to say which column holds the SNR. Give its number, "
        f"from 1 to {len(table.kinds)}, with {option}{commas * table.may_be_one_column()}"
    )


def time_column(table: Table, options: Options, taken: list[int]) -> int | None:
    if options.time_column:
        return _find(table, options.time_column, options, "time_column")[0]
    free = [(at, kind) for at, kind in enumerate(table.kinds) if at not in taken]
    stamps = [at for at, kind in free if kind == "stamp"]
    named = [at for at, kind in free if kind and names.is_time(table.label(at))]
    first = [at for at, _ in free[:1] if not table.names and table.runs_like_a_clock(at)]
    dates = [at for at, kind in free if kind == "date"]
    dated = [at for at in named if date_column(table, at) is not None]
    ranked = [at for at in named if at in stamps] + stamps + dated + named + dates + first
    return ranked[0] if ranked else None


def date_column(table: Table, time: int | None) -> int | None:
    """Dates that stand in a column of their own, before the time of day."""
    if not time:
        return None
    kinds = table.kinds[time - 1 : time + 1]
    if kinds == ["number", "number"] and names.is_time(table.label(time - 1)):
        dates, fractions = table.numbers(time - 1), table.numbers(time)
        whole = dates and all(map(float.is_integer, dates)) and days.are_dates(np.array(dates))
        return time - 1 if whole and all(0 <= one < 1 for one in fractions) else None
    return time - 1 if kinds == ["date", "stamp"] else None


def doubts(table: Table, options: Options) -> list[str]:
    """Without a header, whole numbers that sometimes fall are a weak sign of a clock."""
    guessed = not (table.names or options.column or options.separator)
    if guessed and table.may_be_one_column() and table.rises_and_falls(0)[1]:
        return [f"column 1 is taken as times, though it goes back. Set {_decimal_commas(options)}"]
    return []


def _decimal_commas(options: Options) -> str:
    return f"{options.name('separator')} to semicolon if the commas are decimal marks"


def find_all(table: Table, options: Options, option: str) -> list[int]:
    return [at for name in getattr(options, option) for at in _find(table, name, options, option)]


def _find(table: Table, wanted: str, options: Options, option: str) -> list[int]:
    """By exact name; by name apart from case, spacing and unit; by pattern; by number."""
    for matches in (
        lambda name: name.strip() == wanted,
        lambda name: "".join(words(name)) == "".join(words(wanted)) != "" and "*" not in wanted,
        lambda name: _bare(name) == _bare(wanted) != "" and "*" not in wanted,
        lambda name: names.without_unit(name) == "".join(words(wanted)) != "" and "*" not in wanted,
    ):
        found = [at for at, name in enumerate(table.names) if matches(name)]
        if len(found) > 1:
            numbers = " or ".join(str(at + 1) for at in found[:10])
            raise InputError(
                f"{table.path}: {len(found)} columns are called {wanted}; "
                f"set {options.name(option)} to the number, {numbers}"
            )
        if found:
            return found
    width = max(len(table.kinds), len(table.names))
    if "*" in wanted:
        pattern = wanted.casefold().replace("[", "[[]")
        found = [at for at in range(width) if fnmatchcase(table.label(at).casefold(), pattern)]
        found = [at for at in found if not is_axis(table, at)]
    elif wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= width:
        found = [int(wanted) - 1]
    if found:
        return found
    choices = f"from {_listing(table)}" if table.names else f"a number from 1 to {width}"
    raise InputError(
        f"{table.path}: no column is called {wanted!r:.60}{'' if table.names else ' (no header)'}. "
        f"For {options.name(option)} choose {choices}{_encoding_hint(table, options)}"
    )


def _bare(name: str) -> str:
    return "".join(word for word in words(name) if word not in _UNIT_WORDS)


def is_axis(table: Table, at: int) -> bool:
    """A column that only says when, or which row."""
    if table.kinds[at : at + 1] in (["stamp"], ["date"]):
        return True
    if table.label(at) != str(at + 1):
        named = names.is_time(table.label(at)) or names.is_counter(table.label(at))
        return named and not names.SNR.search(table.label(at))
    return at == 0 and table.runs_like_a_clock(at)


def listing(labels: list[str]) -> str:
    return ", ".join(f"{label:.40}" for label in labels[:30]) + ", ..." * (len(labels) > 30)


def _listing(table: Table, columns: list[int] | None = None) -> str:
    return listing([table.label(at) for at in columns or range(len(table.names))])


def _encoding_hint(table: Table, options: Options) -> str:
    if UNREADABLE not in "".join(table.names):
        return ""
    return (
        f". The header is not UTF-8: give the column's number, or the code page with "
        f"{options.name('encoding')}, such as cp1252, cp1251 or gbk"
    )
