"""Marks work whose parts do not depend on each other, such as weighing several links.

Normally the parts are done one after the other. A learning environment interleaves them instead,
so that it can ask its agents for all their weights at once.
"""

from collections.abc import Callable, Sequence
from typing import Any

Gather = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def in_turn(work: Callable[[Any], Any], parts: Sequence[Any]) -> list[Any]:
    return [work(part) for part in parts]
