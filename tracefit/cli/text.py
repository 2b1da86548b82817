"""Tables, paragraphs and warnings on the terminal."""

import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from tracefit.formatting import number

if TYPE_CHECKING:
    from tracefit.results.listings import Listing


def show_table(headings: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column, heading in enumerate(headings):
        table.add_column(heading, justify="right" if column else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(number, row))
    Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 200).print(table)


def printable(cell: Any) -> Any:
    """A user's text could hold a terminal's control codes."""
    return cell if not isinstance(cell, str) or cell.isprintable() else repr(cell)[1:-1]


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def show_listing(listing: "Listing") -> None:
    print(f"\n{listing.title}")
    show_table(listing.headings, [map(printable, row) for row in listing.rows])
    print(textwrap.fill(listing.note, 100))
