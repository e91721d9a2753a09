"""The access methods. This is the one place that lists them."""

from collections.abc import Mapping
from typing import Any

from mac.common.method import AccessMethod, FramedMethod
from mac.dcf.method import Dcf
from mac.filled.method import FilledFrame
from mac.paper.method import PapersFrame

PAPER, FILLED, DCF = PapersFrame(), FilledFrame(), Dcf()
METHODS = (PAPER, FILLED, DCF)


def chosen_frame(fill: bool) -> FramedMethod:
    """The frame for a config's `mac.fill`."""
    return FILLED if fill else PAPER


def chosen_method(fill: bool, policy: object = None) -> AccessMethod:
    """That frame, unless the config's `policy.name` is DCF's."""
    return DCF if policy == DCF.name else chosen_frame(fill)


def method_mark(method: AccessMethod) -> dict[str, bool]:
    """What a stored summary says of its method. The paper's frame came first, and says nothing."""
    return {} if method is PAPER else {method.name: True}


def marked_method(summary: Mapping[str, Any]) -> AccessMethod:
    """The reverse of `method_mark`.

    >>> marked_method({"filled": True}), marked_method({})
    (<AccessMethod filled>, <AccessMethod paper>)
    """
    return next((method for method in METHODS if summary.get(method.name)), PAPER)
