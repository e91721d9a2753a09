"""The values of `--vary`."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from dmw.config import yaml_text
from dmw.errors import InputError
from dmw.sweeps.plan import MAX_POINTS

_NUMBER = r"\s*(-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)\s*"
_RANGE = re.compile(f"{_NUMBER}:{_NUMBER}(?::{_NUMBER})?")


def parse_vary(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """Each KEY=A,B,C, read as a YAML list, or KEY=FIRST:LAST[:STEP].

    >>> parse_vary(["policy.bases=[1.1, 2],[2]", "traffic.load=1:2:0.5"])
    {'policy.bases': [[1.1, 2], [2]], 'traffic.load': [1.0, 1.5, 2.0]}
    """
    vary: dict[str, list[Any]] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not (key and text):
            raise InputError(f"--vary {assignment}: write KEY=A,B,C, such as traffic.load=1,2,4")
        if key in vary:
            raise InputError(f"--vary {key}: given twice; list all of its values in one")
        vary[key] = _values(text, f"--vary {key}")
    return vary


def _values(text: str, source: str) -> list[Any]:
    if match := _RANGE.fullmatch(text):
        return _range(match[1], match[2], match[3] or "1", source)
    pieces = text.split(",")
    if not all(piece.strip() for piece in pieces):
        raise InputError(f"{source}: a value is empty; write A,B,C without a spare comma")
    if any(_RANGE.fullmatch(piece) for piece in pieces):  # YAML would read 1:5 as 65
        raise InputError(f"{source}: write either A,B,C or FIRST:LAST:STEP, not both")
    values = yaml_text.parse(f"[{text}]", source)[0]
    if not isinstance(values, list):
        raise InputError(f"{source}: the brackets do not match; write A,B,C or [A,B],[C,D]")
    return values


def _range(first: str, last: str, step: str, source: str) -> list[Any]:
    # Decimal, so that 0.1:0.3:0.1 ends at 0.3.
    start, stop, stride = Decimal(first), Decimal(last), Decimal(step)
    if stride <= 0 or stop < start:
        raise InputError(f"{source}: FIRST:LAST:STEP needs FIRST <= LAST and a STEP above 0")
    count = int((stop - start) / stride) + 1
    if count > MAX_POINTS:
        raise InputError(f"{source}: {count:,} values are over the limit of {MAX_POINTS:,}")
    kind = int if start == int(start) and stride == int(stride) else float
    return [kind(start + index * stride) for index in range(count)]
