"""Load a study file, run a study, and deliver its results."""

import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path

from jaxfatigue.errors import InputError, suggestion
from jaxfatigue.io.files import decode, read_bytes, require_writable, write_files
from jaxfatigue.io.saved import field_json
from jaxfatigue.report import terminal
from jaxfatigue.report.document import result_json
from jaxfatigue.studies.fit import FitStudy

_KINDS = {"fit": FitStudy}


def load_study(path: Path) -> FitStudy:
    try:
        values = tomllib.loads(decode(read_bytes(path, limit=1_000_000), str(path))[0])
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs quotes, and a Windows path single "
            r"ones: tests = 'data\tests.xlsx'."
        ) from None
    if "kind" not in values:
        raise InputError(f"{path}: the key 'kind' is missing. Begin with kind = \"fit\".")
    kind = str(values.pop("kind"))
    if kind not in _KINDS:
        raise InputError(f"{path}: there is no kind '{kind}'. {suggestion(kind, _KINDS)}")
    return _KINDS[kind].checked(values, str(path))


def run_study(
    study: FitStudy,
    file: Path | None = None,
    *,
    as_json: bool = False,
    report: Path | None = None,
    save: Path | None = None,
) -> None:
    """Print the result of `study`, which was read from `file`, and write the files asked for."""
    folder = file.parent if file else Path()
    outputs = [path for path in (report, save) if path]
    _require_separate(outputs, [*study.inputs(folder), *([file] if file else [])])
    with terminal.progress() as progress:
        result = study.run(folder, for_report=report is not None, progress=progress)
        texts = {save: field_json(result.best)} if save else {}
        if report:
            progress("Drawing the report")
            from jaxfatigue.report.page import report_html  # Matplotlib is slow to import

            texts[report] = report_html(result)
    write_files(texts)

    if as_json:
        sys.stdout.write(result_json(result))
        for warning in result.warnings:
            print(f"Warning: {warning}", file=sys.stderr)
    else:
        terminal.print_summary(result)
    for path in outputs:
        print(f"Wrote {path}", file=sys.stderr if as_json else sys.stdout)


def _require_separate(outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    for i, path in enumerate(outputs):
        require_writable(path)
        if any(path.resolve() == other.resolve() for other in [*inputs, *outputs[:i]]):
            raise InputError(f"{path} is already used by this job. Write to another file.")
