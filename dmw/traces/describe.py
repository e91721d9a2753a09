"""What was understood of a file, for people and as JSON."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dmw.errors import InputError
from dmw.traces.options import Options
from dmw.traces.pcap import read_packets
from dmw.traces.rows import SEPARATOR_NAMES
from dmw.traces.snr import SnrTrace


class Description(NamedTuple):
    kind: str
    figures: dict[str, Any]  # of the content alone, however the file was saved
    lines: list[tuple[str, str]]
    notes: list[str]


def capture(path: Path) -> Description:
    packets = read_packets(path)
    sizes, seconds = packets.sizes, float(packets.seconds[-1])
    count, total = len(sizes), int(sizes.sum())
    lines = [
        ("Packets", f"{count:,} in {seconds:,.4f} s"),
        ("Bytes", f"{total:,} on the wire, {sizes.min():,} to {sizes.max():,} a packet"),
    ]
    if seconds:
        lines.append(
            ("Rate", f"{count / seconds:,.1f} packets/s, {8 * total / seconds:,.0f} bit/s")
        )
    figures = {"packets": count, "bytes": total, "seconds": seconds}
    return Description("packet capture", figures, lines, packets.notes)


def snr_trace(path: Path, options: Options) -> Description:
    trace = SnrTrace(path, options)
    table, notes = trace.table, []
    lines = [
        ("Separator", SEPARATOR_NAMES.get(table.separator, table.separator.strip("\0") or "none")),
        ("Header", f"line {table.header_line}" if table.names else "none"),
    ]
    series: list[dict[str, Any]] = [
        {"column": name} | _figures(values, skipped.counts.total())
        for name, values, skipped in zip(trace.names, trace.snr_db.T, trace.skipped, strict=True)
    ]
    template = (
        "{samples:,} read, {skipped:,} skipped; mean {mean_snr_db:.3f} dB, "
        "from {min_snr_db:g} to {max_snr_db:g}"
    )
    lines += [(f"Column {one['column']}", template.format_map(one)) for one in series]
    seconds, when = None, "none"
    if trace.time_column is not None:
        try:
            seconds = round(float(np.nanmax(trace.seconds())), 9)
            when = f"{seconds:,.3f} s, in column {table.label(trace.time_column)}"
        except InputError as error:
            when = "not understood, which matters only to channel.clock: time"
            notes.append(str(error).removeprefix(f"{path}, "))
    figures = _figures(trace.snr_db, sum(one["skipped"] for one in series)) | {"seconds": seconds}
    if len(series) > 1:
        figures["series"] = series
    return Description("SNR trace", figures, [*lines, ("Times", when)], trace.notes() + notes)


def _figures(snr_db: np.ndarray, skipped: int) -> dict[str, Any]:
    known = snr_db[~np.isnan(snr_db)]
    return {
        "samples": len(known),
        "skipped": skipped,
        "mean_snr_db": round(float(known.mean()), 9),
        "min_snr_db": float(known.min()),
        "max_snr_db": float(known.max()),
    }
