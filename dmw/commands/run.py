"""`dmw run` and `dmw presets`."""

import json
import sys
from pathlib import Path

from dmw.commands.options import ConfigArgument, JsonOption, OutOption, SetOption
from dmw.support import terminal


def run(
    config: ConfigArgument,
    assignments: SetOption = None,
    out: OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run an access point and its stations, and write the results to a folder."""
    from dmw import runner
    from dmw.config.load import load_config, parse_overrides
    from dmw.report.page import REPORT
    from dmw.results.folder import Result
    from dmw.results.progress import progress_total, progress_unit
    from dmw.results.summary import advice, headline, readable
    from dmw.support.node_table import NodeTable

    def show(result: Result) -> None:
        if as_json:
            print(json.dumps(result.summary | {"folder": str(result.folder)}, indent=2))
        else:
            lines = [*readable(result.summary), ("Results", str(result.folder))]
            lines += [("Report", str(page)) for page in Path(str(result.folder)).glob(REPORT)]
            terminal.print_pairs(headline(result.summary), lines)
        for words in advice(result.summary):
            print(words, file=sys.stderr)

    overrides = parse_overrides(assignments or [])
    try:
        checked = load_config(config, overrides)
        on_radios, label = checked.backend == "radio", Path(config).stem
        nodes = NodeTable() if on_radios and sys.stderr.isatty() else None
        unit = progress_unit(checked)
        with terminal.progress(label, unit, starts_slowly=True, above=nodes) as update:
            update(0, progress_total(checked))
            watch = nodes.take if nodes else None
            result = runner.run(config, overrides, out=out, progress=update, watch=watch)
    except runner.Interrupted as stop:
        show(stop.result)
        raise
    show(result)


def presets() -> None:
    """List the presets."""
    from dmw.config.load import PRESETS, preset_names

    def title(name: str) -> str:
        return (PRESETS / f"{name}.yaml").read_text("utf-8").splitlines()[0].lstrip("# ")

    terminal.print_pairs(f"Presets, in {PRESETS}", ((n, title(n)) for n in preset_names()))
