"""`dmw serve`."""

import sys


def serve() -> None:
    """Run a node for the `dmw run` of another host, which calls this over ssh."""
    from dmw.errors import InputError
    from dmw.testbed.hosts import serve as far_end

    if sys.stdin.isatty():
        raise InputError("`dmw run` calls this over ssh. To start a node by hand, use `dmw node`.")
    far_end.serve()
