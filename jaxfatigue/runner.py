"""Load a study file, run a study, and deliver its results."""

import contextlib
import functools
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from jaxfatigue.background import started, stop_if_abandoned
from jaxfatigue.errors import InputError, require_choice, suggestion
from jaxfatigue.io.json_text import strict_json
from jaxfatigue.io.names import distinct
from jaxfatigue.io.study_files import read_study_file
from jaxfatigue.io.writing import (
    Content,
    is_standard_output,
    require_folder,
    require_separate,
    write_files,
)
from jaxfatigue.kinds import KINDS, STUDY_KINDS, kind_of
from jaxfatigue.messages import spelling
from jaxfatigue.report import terminal
from jaxfatigue.studies.settings import PARTS_FOR_WORKERS, Study
from jaxfatigue.workers import were_idle


def load_study(path: Path) -> Study:
    values = read_study_file(path)
    if "kind" not in values:
        choices = ", ".join(STUDY_KINDS)
        raise InputError(
            f"{path}: the key 'kind' is missing. Put it above any [heading], as one of: {choices}."
        )
    kind = str(values.pop("kind"))
    if kind not in STUDY_KINDS:
        raise InputError(f"{path}: there is no kind '{kind}'. {suggestion(kind, STUDY_KINDS)}")
    with spelling("key"):
        return KINDS[kind].settings_class.in_file(values, path)


def run_studies(
    studies: Sequence[tuple[Study, Path | None]],
    *,
    as_json: bool = False,
    report: Path | None = None,
    save: Path | None = None,
    out: Path | None = None,
    plots: Path | None = None,
    plot_format: str | None = None,
) -> None:
    """Print each result, and write the files asked for. A study comes with its file, if any."""
    outputs = [path for path in (report, save, out) if path]
    streamed = [path for study, _ in studies for path in study.outputs()]
    inputs = [path for study, file in studies for path in study.inputs(_folder(file))]
    inputs += [file for _, file in studies if file]
    require_separate([*outputs, *streamed], inputs)
    for study, _ in studies:
        _require_outputs(study, save, out)
    _require_plot_options(plots, plot_format)
    piped = [path for path in (*outputs, *streamed) if is_standard_output(path)]
    if piped and as_json:
        raise InputError(f"--json prints to standard output, so {piped[0]} cannot go there too.")

    in_full = bool(report or plots or _is_workbook(out))
    with terminal.progress() as progress:
        jobs = [functools.partial(_run, *one, in_full, progress) for one in studies]
        with started(jobs) as running:
            results = [result() for result in running]
        kind, result = results[0]
        files: list[tuple[Path, Content]] = []
        pictures = {}
        if save:
            files += _saved_fields(kind, result, save).items()
        if out:
            files.append((out, _table(kind, result, out)))
        if report:
            progress("Drawing the report")
            from jaxfatigue.report.page import report_html  # Matplotlib is slow to import

            files.append((report, report_html(results)))
        if plots:
            progress("Drawing the plots")
            from jaxfatigue.report.pictures import picture_files

            pictures = picture_files(kind, result, plots, (plot_format or "png").lower())
            files += pictures.items()
    # Some names are only known now. A file whose folder is still to be made can replace nothing.
    require_separate([path for path, _ in files if path.parent.exists()], inputs)
    write_files(dict(files), folder=plots if pictures else None)
    with contextlib.redirect_stdout(sys.stderr if piped else sys.stdout):
        _print(results, [*(path for path, _ in files), *streamed], as_json=as_json)
    if plots and not pictures:
        terminal.console(stderr=True).print(f"This result has no plots to write to {plots}.")
    for study, _ in studies:
        if were_idle(study.workers):
            terminal.console(stderr=True).print(
                f"{'--scheduler' if study.workers.scheduler else '--workers'} had no effect. "
                f"Workers take {PARTS_FOR_WORKERS}, and there were too few to share out."
            )


def _run(
    study: Study, file: Path | None, in_full: bool, progress: Callable[[str], None]
) -> tuple[str, Any]:
    """The name of the result's kind, and the result."""

    def step(description: str) -> None:
        stop_if_abandoned()
        progress(description)

    with spelling("key" if file else "flag"):
        result = study.run(_folder(file), for_report=in_full, progress=step)
    has_variants = any(kind.variant_of == study.kind for kind in KINDS.values())
    return kind_of(result).name if has_variants else study.kind, result


def _is_workbook(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() == ".xlsx"


def _require_outputs(study: Study, save: Path | None, out: Path | None) -> None:
    kind = KINDS[study.expected_kind]
    if save and not kind.saves_field:
        raise InputError(f"--save writes a fitted field, and a {study.kind} study has none.")
    if out is None or _is_workbook(out):
        return
    if not kind.writes_table:
        raise InputError(
            f"--out writes a table, and a {study.kind} study has none. For a workbook of all its "
            "results, name a .xlsx file."
        )
    study.require_fit_for_table(out)


def _require_plot_options(plots: Path | None, plot_format: str | None) -> None:
    if plot_format is not None:
        require_choice("plot format", plot_format.lower(), "png", "svg")
        if plots is None:
            raise InputError("--plot-format needs a folder for the plots. Give --plots DIR.")
    if plots is not None:
        if plots.suffix.lower() in (".png", ".svg") and not plots.is_dir():
            raise InputError(
                f"--plots takes a folder, and names each file in it after its plot. Give --plots "
                f"DIR --plot-format {plots.suffix[1:].lower()}."
            )
        require_folder(plots)


def _saved_fields(kind: str, result: Any, path: Path) -> dict[Path, Content]:
    """Each of several series gets a file, whose name has that of the series added."""
    from jaxfatigue.io.saved import field_json

    if kind == "staircase" or (kind == "series" and not result.curves):
        raise InputError("--save writes an S-N field, and tests without cycles give none.")
    fits = {path: result}
    if kind == "series":
        if path.exists() and not path.is_file():
            raise InputError(f"--save writes a file for each series, which {path} cannot take.")
        names = distinct((re.sub(r"[^\w.+-]+", "_", name) for name in result.curves), 40)
        paths = [path.with_name(f"{path.stem}-{name}{path.suffix}") for name in names]
        fits = dict(zip(paths, result.curves.values(), strict=True))
    return {file: field_json(one.posterior or one.best, one.average) for file, one in fits.items()}


def _table(kind: str, result: Any, path: Path) -> Content:
    if not _is_workbook(path):
        return KINDS[kind].output.table(result)
    from jaxfatigue.report.workbook import workbook_bytes

    return workbook_bytes(result, KINDS[kind].document(result))


def _print(results: Sequence[tuple[str, Any]], outputs: Sequence[Path], *, as_json: bool) -> None:
    console = terminal.console(stderr=as_json)
    for i, (kind, result) in enumerate(results):
        if as_json:
            sys.stdout.write(strict_json(KINDS[kind].document(result)))
        else:
            console.line(1 if i else 0)
            KINDS[kind].output.print_summary(result)
        for warning in result.warnings:
            console.print(f"Warning: {warning}", style="yellow")
    for path in outputs:
        console.print(f"Wrote {path}")


def _folder(file: Path | None) -> Path:
    return file.parent if file else Path()
