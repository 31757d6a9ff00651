"""Load a study file, run a study, and deliver its results."""

import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.io.json_text import strict_json
from jaxfatigue.io.study_files import read_study_file
from jaxfatigue.io.writing import is_standard_output, require_separate, write_files
from jaxfatigue.kinds import KINDS, STUDY_KINDS
from jaxfatigue.messages import spelling
from jaxfatigue.report import terminal
from jaxfatigue.studies.settings import Study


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
        return KINDS[kind].settings_class.checked(values, str(path))


def run_studies(
    studies: Sequence[tuple[Study, Path | None]],
    *,
    as_json: bool = False,
    report: Path | None = None,
    save: Path | None = None,
    out: Path | None = None,
) -> None:
    """Print each result, and write the files asked for. A study comes with its file, if any."""
    outputs = [path for path in (report, save, out) if path]
    outputs += [path for study, _ in studies for path in study.outputs()]
    for study, file in studies:
        require_separate(outputs, [*study.inputs(_folder(file)), *([file] if file else [])])
        if save and not KINDS[study.kind].saves_field:
            raise InputError(f"--save writes a fitted field, and a {study.kind} study has none.")
        if out and not KINDS[study.kind].writes_table:
            raise InputError(f"--out writes a table, and a {study.kind} study has none.")
        if out:
            study.require_fit_for_table(out)
    piped = [path for path in outputs if is_standard_output(path)]
    if piped and as_json:
        raise InputError(f"--json prints to standard output, so {piped[0]} cannot go there too.")
    with terminal.progress() as progress:
        results = []
        for study, file in studies:
            with spelling("key" if file else "flag"):
                result = study.run(_folder(file), for_report=bool(report), progress=progress)
            results.append((study.kind, result))
        texts = {}
        if save:
            from jaxfatigue.io.saved import field_json

            texts[save] = field_json(results[0][1].posterior or results[0][1].best)
        if out:
            texts[out] = KINDS[results[0][0]].output.table(results[0][1])
        if report:
            progress("Drawing the report")
            from jaxfatigue.report.page import report_html  # Matplotlib is slow to import

            texts[report] = report_html(results)
    write_files(texts)
    with contextlib.redirect_stdout(sys.stderr if piped else sys.stdout):
        _print(results, outputs, as_json=as_json)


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
