"""Tables and progress in a terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from jaxfatigue.io.printable import printable
from jaxfatigue.report.formats import TextTable


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A function that shows the current step on standard error: a spinner, or a line in a log."""
    errors = console(stderr=True)
    if not errors.is_terminal:
        yield lambda step: print(f"{printable(step)} ...", file=sys.stderr, flush=True)
        return
    columns = (
        SpinnerColumn("line"),
        TextColumn("{task.description}", markup=False),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=errors, transient=True) as display:
        task = display.add_task("Starting")
        yield lambda step: display.update(task, description=printable(step))


class _LiteralConsole(Console):
    def render_str(self, text: str, **options: Any) -> Text:
        """Every string comes this way, also the cells of a table."""
        return super().render_str(printable(text), **options)


def console(*, stderr: bool = False) -> Console:
    # No markup: square brackets in users' headings are text.
    return _LiteralConsole(
        stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True
    )


def summary(
    title: str,
    notes: Sequence[str],
    tables: Sequence[TextTable | None],
    headline: str,
    lines: Sequence[str],
) -> None:
    """The answer comes last, where the eye rests."""
    out = console()
    out.print(title, style="bold")
    for note in notes:
        out.print(f"  {note}")
    for one in filter(None, tables):
        out.line()
        out.print(table(one))
    answer(headline, lines)


def answer(headline: str, lines: Sequence[str]) -> None:
    out = console()
    out.print(f"\n{headline}", style="bold")
    for line in lines:
        out.print(line)


def table(text: TextTable) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, header_style="")
    for i, heading in enumerate(text.headings):
        grid.add_column(heading, justify="right" if i else "left", overflow="fold")
    for row in text.rows:
        grid.add_row(*row)
    return grid
