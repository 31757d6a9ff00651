"""Summaries and progress in a terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from rich import box
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

from jaxfatigue.fitting.assessment import Assessment
from jaxfatigue.report import fit_text
from jaxfatigue.report.formats import percent, whole


def print_summary(result: Assessment) -> None:
    console, tests = _console(), result.tests
    console.print(f"{tests.source}: {fit_text.series(tests)}", style="bold")
    for note in tests.notes:
        console.print(f"  {note}")

    console.print(f"\nModels, best first by {result.criterion.upper()}", style="bold")
    console.print(_table(fit_text.model_table(result)))
    console.print(
        f"  Strength: the fitted {fit_text.stress_name(tests)} that {percent(result.survival)} "
        f"survive for {whole(result.cycles)} cycles."
    )
    if result.goodness:
        console.print("  Fit p: below 0.05, the scatter of the tests speaks against the model.")
    for model, reason in result.failed.items():
        console.print(f"  {model} was not fitted: {reason}")
    if doubted := [fit.model for fit in result.fits[1:] if fit_text.own_warnings(fit)]:
        console.print(f"  The report and --json have warnings on: {', '.join(doubted)}.")

    console.print(f"\n{result.best.model}: {fit_text.formula(result.best)}", style="bold")
    console.print(_table(fit_text.parameter_table(result)))
    console.print()
    if result.design is not None:
        value = fit_text.with_unit(result.design.stress, tests)
        console.print(f"Design value: {value}", style="bold")
    console.print(fit_text.design_meaning(result))
    for warning in result.warnings:
        console.print(f"Warning: {warning}", style="yellow")


@contextlib.contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A function that shows the current step on standard error: a spinner, or a line in a log."""
    console = _console(stderr=True)
    if not console.is_terminal:
        yield lambda step: print(f"{step} ...", file=sys.stderr, flush=True)
        return
    columns = (SpinnerColumn("line"), TextColumn("{task.description}"), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True) as display:
        task = display.add_task("Starting")
        yield lambda step: display.update(task, description=step)


def _console(*, stderr: bool = False) -> Console:
    # No markup: square brackets in users' headings are text.
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _table(text: fit_text.TextTable) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, header_style="")
    for i, heading in enumerate(text.headings):
        table.add_column(heading, justify="right" if i else "left", overflow="fold")
    for row in text.rows:
        table.add_row(*row)
    return table
