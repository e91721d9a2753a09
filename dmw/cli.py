"""The `dmw` command."""

import io
import logging
import signal
import sys
from contextlib import suppress
from typing import Annotated

import typer

from dmw.support.packages import prefer_ours

prefer_ours()  # before any command imports `mac`

from dmw.commands import (  # noqa: E402
    companion,
    compare,
    dissector,
    doctor,
    inspect,
    ip,
    node,
    phy,
    plot,
    report,
    reproduce,
    run,
    serve,
    survey,
    sweep,
)
from dmw.errors import InputError, RunError  # noqa: E402

app = typer.Typer(
    help="Distributed Max-Weight scheduling on software-defined radios, or without them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(run.run)
app.command()(run.presets)
app.command()(sweep.sweep)
app.command()(reproduce.reproduce)
app.command()(compare.compare)
app.command()(report.report)
app.command()(plot.plot)
app.command()(inspect.inspect)
app.command()(dissector.dissector)
app.command()(node.node)
app.command(hidden=True)(serve.serve)
app.command()(ip.ip)
app.command()(doctor.doctor)
app.command()(survey.survey)
app.add_typer(phy.app, name="phy")
app.command()(companion.companion)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"dmw {version('dmw')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


class _Messages(logging.Handler):
    """Looks up standard error each time: a progress bar replaces it, to stay below the text."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a closed terminal must not keep a run from ending cleanly
            print(self.format(record), file=sys.stderr, flush=True)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # names from users' files, in any locale
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="dmw: %(message)s", handlers=[_Messages()])
    logging.getLogger("dmw.testbed.hosts").setLevel(logging.INFO)  # the status of each node
    # A shell starts background jobs with Ctrl-C ignored; both signals should end a run cleanly.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        app(prog_name="dmw")
    except (InputError, RunError) as error:
        print(f"dmw: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
