"""`dmw phy`: the PHY on files."""

import json
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dmw.errors import InputError
from dmw.support.diskfull import write_error, write_whole
from mac.common.curves import CURVES_FILE
from mac.wire.ofdm import MAX_PSDU_BYTES, MCS

if TYPE_CHECKING:
    from dmw_phy import Burst

app = typer.Typer(help="Encode, decode and measure 802.11a/g bursts.", no_args_is_help=True)

_ROW = "{:>12}  {:>3}  {:>6}  {:>4}  {:>6}  {}"
_PREVIEW_DIGITS = 32


@app.command()
def encode(
    mcs: Annotated[int, typer.Option(min=0, max=len(MCS) - 1, help="0 is BPSK 1/2.")],
    psdu: Annotated[str, typer.Option(metavar="HEX", help="Sent as given: no CRC is added.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where the samples go, as cf32.")],
    scrambler: Annotated[int, typer.Option(min=1, max=127, help="Its first state.")] = 93,
) -> None:
    """Write the samples of one burst."""
    from dmw import phy

    digits = re.sub(r"0[xX]|[\s:]", "", psdu)
    if not re.fullmatch(r"(?:[0-9a-fA-F]{2})*", digits):
        raise InputError("--psdu must be pairs of hexadecimal digits, such as 48656c6c6f")
    if not 1 <= len(digits) // 2 <= MAX_PSDU_BYTES:
        raise InputError(f"--psdu must hold 1 to {MAX_PSDU_BYTES} bytes, not {len(digits) // 2}")
    samples = phy.encode(bytes.fromhex(digits), mcs, crc=False, scrambler=scrambler)
    _write(out, samples.astype("<c8").tobytes())


@app.command()
def decode(
    file: Annotated[
        Path, typer.Argument(help="Raw IQ, SigMF, WAV, .npy, .mat or text; - is standard input.")
    ],
    sample_format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="cf32|ci16",
            help="Or any complex SigMF datatype, or a name such as sc16 or cs8. By default from "
            "the file's content or extension.",
        ),
    ] = None,
    rate: Annotated[
        str | None, typer.Option(metavar="HZ", help="The recording's sample rate, such as 25e6.")
    ] = None,
    bandwidth: Annotated[
        str | None, typer.Option(metavar="HZ", help="The signal's: 20e6 for Wi-Fi.")
    ] = None,
    offset: Annotated[
        str | None, typer.Option(metavar="HZ", help="The signal's frequency minus the centre.")
    ] = None,
    swap_iq: Annotated[bool, typer.Option("--swap-iq", help="Q comes first.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON list.")] = False,
) -> None:
    """List the bursts in a recording of any size."""
    from dmw import phy
    from dmw.traces.iq import formats
    from dmw.traces.iq.bursts import read_bursts
    from dmw.traces.iq.search import Given

    given = Given(
        formats.required(sample_format, "--format") if sample_format else None,
        _hertz(rate, "--rate"),
        _hertz(bandwidth, "--bandwidth"),
        _hertz(offset, "--offset", least=-math.inf),
        swap_iq,
    )
    path = Path("/dev/stdin") if str(file) == "-" else file
    found, live = 0, not path.is_file()
    bursts = read_bursts(path, given, phy.decode_blocks, lambda text: typer.echo(text, err=True))
    try:
        for found, burst in enumerate(bursts, 1):
            if as_json:
                print(
                    "[" if found == 1 else ",",
                    json.dumps(_fields(burst)),
                    sep="\n",
                    end="",
                    flush=live,
                )
                continue
            if found == 1:
                print(_ROW.format("start", "MCS", "length", "CRC", "SNR dB", "PSDU"))
            print(_row(_fields(burst)), flush=live)
    finally:
        if as_json and found:  # also after Ctrl-C or damage, so that the list can be read
            print("\n]")
    if as_json and not found:
        print("[]")


@app.command()
def calibrate(
    out: Annotated[
        Path, typer.Option(metavar="FILE", show_default="the file in use", help="Where they go.")
    ] = CURVES_FILE,
    bursts: Annotated[int, typer.Option(min=20, max=10_000, help="For each point.")] = 1000,
    seed: Annotated[int, typer.Option(min=0)] = 1,
) -> None:
    """Measure the loss curves behind the rate thresholds and the link backend (minutes)."""
    from rich.console import Console
    from rich.progress import Progress

    from dmw import phy

    if out.is_dir():
        raise InputError(f"cannot write {out}: it is a folder")
    draft = out.with_name(out.name + ".new")
    _write(draft, b"")  # fail now, not after the measurements
    try:
        with Progress(console=Console(stderr=True)) as progress:
            task = progress.add_task("Measuring")
            curves = phy.calibrate(
                bursts, seed, lambda share: progress.update(task, completed=100 * share)
            )
            progress.update(task, completed=100)
        # One table row to a line, so that a change can be read in a diff.
        text = re.sub(r"(?<=[\d\[,])\s+(?=[-\d\]])", " ", json.dumps(curves, indent=2))
        _write(draft, text.encode() + b"\n")
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)
    typer.echo(f"Wrote {out}", err=True)


def _hertz(text: str | None, option: str, least: float = 1) -> float | None:
    """With or without a unit, as in a config."""
    if text is None:
        return None
    from pydantic import TypeAdapter, ValidationError

    from dmw.config.base import Hertz

    try:
        value: float = TypeAdapter(Hertz).validate_python(
            re.sub(r"(?<=\d)[kMG]$", r"\g<0>Hz", text)
        )
    except ValidationError:
        value = math.nan
    if not (value >= least and math.isfinite(value)):
        raise InputError(f"{option}: {text!r:.40} is not understood; write it like 25e6 or 25MHz")
    return value


def _fields(burst: "Burst") -> dict[str, Any]:
    return {
        "start": burst.start,
        "mcs": burst.mcs,
        "length": len(burst.psdu),
        "crc_ok": burst.crc_ok,
        "snr_db": round(burst.snr_db, 2),
        "frequency_offset": round(burst.frequency_offset, 7),
        "psdu": burst.psdu.hex(),
    }


def _row(burst: dict[str, Any]) -> str:
    psdu = burst["psdu"]
    return _ROW.format(
        burst["start"],
        burst["mcs"],
        burst["length"],
        "ok" if burst["crc_ok"] else "bad",
        f"{burst['snr_db']:.1f}",
        psdu if len(psdu) <= _PREVIEW_DIGITS else psdu[:_PREVIEW_DIGITS] + "...",
    )


def _write(path: Path, content: bytes) -> None:
    try:
        write_whole(path, content)
    except OSError as error:
        raise write_error(error, f"cannot write {path}: {error.strerror}") from None
