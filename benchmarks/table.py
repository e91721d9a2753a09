"""Markdown tables, a row at a time."""

from collections.abc import Sequence


def print_header(titles: Sequence[str]) -> None:
    print_row(titles)
    print("|" + "---|" * len(titles))


def print_row(cells: Sequence[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
