"""`dmw node`."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from dmw.commands.options import ConfigArgument, SetOption


def node(
    config: ConfigArgument,
    node_id: Annotated[
        int,
        typer.Option("--id", metavar="N", help="0 for the access point, 1 and up for stations."),
    ],
    assignments: SetOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The node's folder. An unfinished run in it is continued. Default: under runs/.",
        ),
    ] = None,
    parent: Annotated[int | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run one node of a testbed on its radio."""
    from dmw.config.load import load_config, parse_overrides
    from dmw.config.policy import mistake
    from dmw.errors import RunError
    from dmw.results.journal import node_folder
    from dmw.testbed.devices.gnuradio import find_python
    from dmw.testbed.node.host import Node, check_node
    from dmw.testbed.node.status import Display
    from mac.scheduling.policy import PolicyError

    def orphaned() -> bool:
        return parent not in (None, os.getppid())

    checked = load_config(config, parse_overrides(assignments or []) | {"backend": "radio"})
    check_node(checked, node_id)
    if checked.flowgraph.requests is None:
        find_python()
    display = Display(sys.stderr)
    try:
        folder = node_folder(checked, node_id, Path(config).stem, out)
        running = Node(checked, node_id, folder, display=display, stop=orphaned)
        frame = running.role.machine.frame
        again = f", continuing after frame {frame:,}" * (frame >= 0)
        display.say(f"Node {node_id} writes to {folder}{again}")
        running.run()
    except OSError as error:
        raise RunError(f"{error.filename or 'the journal'}: {error.strerror}") from None
    except PolicyError as error:
        raise mistake(checked, error) from None
    finally:
        display.close()
    if orphaned() and checked.radio.virtual.air:  # `dmw run` made it, and was killed
        Path(checked.radio.virtual.air).unlink(missing_ok=True)
    print(folder)
