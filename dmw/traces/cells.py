"""What one cell of a table holds: a number in some spelling, a word, or nothing."""

import math
import re
import unicodedata

MAX_CHARACTERS = 100  # of a number or a time
SPREADSHEET_ERROR = re.compile(r"#(?:N/A|NV\b|[A-Z/0]+[!?])")  # begins as a comment does

_MISSING = re.compile(r"|-+|\?|n/?a|[-+]?nan|null|none|#[a-z/0]+[!?]?", re.IGNORECASE)
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"))
_BLANK_LETTERS = re.compile("[\u034f\u115f\u1160\u2800\u3164\ufe00-\ufe0f\uffa0]")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_DECORATION = re.compile(r"^'|(?<=\d)\s*(dbm?|s)$", re.IGNORECASE)
_GROUPING = re.compile(r"(?<=\d)[ '](?=\d{3}(?!\d))")
_NEGATIVE = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_GROUPED = re.compile(r"([-+]?\d{1,3}([.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")


def number(cell: str) -> float | None:
    """A finite number, or None. A single comma or point is the decimal mark.

    >>> [number(cell) for cell in ("5,5", "(3.0)", "12 dB", "1.234,5", "-", "inf")]
    [5.5, -3.0, 12.0, 1234.5, None, None]
    """
    if len(cell) > MAX_CHARACTERS:
        return None
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        try:
            value = float(_respell(cell))
        except ValueError:
            return None
    return value if math.isfinite(value) and "_" not in cell else None


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(plain(cell)) is not None


def words(name: str) -> list[str]:
    """
    >>> words("Sender_Receiver SNR (dB)")
    ['sender', 'receiver', 'snr', 'db']
    """
    return re.findall(r"[^\W_]+", plain(name).casefold())


def visible(cell: str) -> str:
    """Without the marks that take no room, which come along with pasted text."""
    if cell.isascii() and cell.isprintable():
        return cell
    text = _BLANK_LETTERS.sub("", cell)
    return "".join(c for c in text if c.isspace() or unicodedata.category(c) not in ("Cc", "Cf"))


def plain(cell: str) -> str:
    text = visible(_COLOUR.sub("", cell))
    return unicodedata.normalize("NFKC", text).translate(_DASHES).strip()


def _respell(cell: str) -> str:
    text = _GROUPING.sub("", _DECORATION.sub("", plain(cell)))
    if negative := _NEGATIVE.fullmatch(text):
        text = "-" + (negative[1] or negative[2])
    if text.count(",") + text.count(".") > 1 and (grouped := _GROUPED.fullmatch(text)):
        return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    return text.replace(",", ".")
