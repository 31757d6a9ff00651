"""Load a study file, run a study, and deliver its results."""

import sys
from collections.abc import Sequence
from pathlib import Path

from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.io.json_text import strict_json
from jaxfatigue.io.study_files import read_study_file
from jaxfatigue.io.writing import require_writable, write_files
from jaxfatigue.kinds import KINDS, STUDY_KINDS
from jaxfatigue.messages import spelling
from jaxfatigue.report import terminal
from jaxfatigue.studies.settings import Study


def load_study(path: Path) -> Study:
    values = read_study_file(path)
    if "kind" not in values:
        choices = ", ".join(STUDY_KINDS)
        raise InputError(f"{path}: the key 'kind' is missing. It is one of: {choices}.")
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
        _require_separate(outputs, [*study.inputs(_folder(file)), *([file] if file else [])])
        if save and not KINDS[study.kind].saves_field:
            raise InputError(f"--save writes a fitted field, and a {study.kind} study has none.")
        if out and not KINDS[study.kind].writes_table:
            raise InputError(f"--out writes a table, and a {study.kind} study has none.")
        if out:
            study.require_fit_for_table(out)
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


def _require_separate(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    for i, path in enumerate(outputs):
        require_writable(path)
        if any(path.resolve() == other.resolve() for other in [*inputs, *outputs[:i]]):
            raise InputError(f"{path} is already used by this job. Write to another file.")
