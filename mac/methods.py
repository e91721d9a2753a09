"""The access methods. This is the one place that lists them."""

from collections.abc import Mapping
from typing import Any

from mac.common.method import AccessMethod
from mac.filled.method import FilledFrame
from mac.paper.method import PapersFrame

PAPER, FILLED = PapersFrame(), FilledFrame()
METHODS = (PAPER, FILLED)


def chosen_method(fill: bool) -> AccessMethod:
    """The method for a config's `mac.fill`."""
    return FILLED if fill else PAPER


def method_mark(method: AccessMethod) -> dict[str, bool]:
    """What a stored summary says of its method. The paper's frame came first, and says nothing."""
    return {} if method is PAPER else {method.name: True}


def marked_method(summary: Mapping[str, Any]) -> AccessMethod:
    """The reverse of `method_mark`.

    >>> marked_method({"filled": True}), marked_method({})
    (<AccessMethod filled>, <AccessMethod paper>)
    """
    return next((method for method in METHODS if summary.get(method.name)), PAPER)
