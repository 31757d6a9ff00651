"""The command line. Each command imports its work when it runs, so that --help is quick."""

import os
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxfatigue import startup
from jaxfatigue._version import __version__
from jaxfatigue.errors import CalculationError, InputError
from jaxfatigue.io.printable import printable
from jaxfatigue.messages import option, spelling

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


_OUT, _MODEL, _DESIGN, _READ = "Output", "Models", "Design value", "Reading the file"
_BAYES, _PLAN, _COUNT, _MANY = "Bayesian fit", "Further tests", "Counting", "Many files"
_SERIES, _SPREAD = "Several series or stress ratios", "Working in parallel"
Json = Annotated[bool, _option(_OUT, None, "Print one JSON document.", "--json")]
Report = Annotated[Path | None, _option(_OUT, "FILE.html", "Write a report with plots.")]
Save = Annotated[
    Path | None, _option(_OUT, "FIELD.json", "Save the best field, with the average or posterior.")
]
Out = Annotated[
    Path | None,
    _option(
        _OUT, "FILE.xlsx", "Write an Excel workbook; or a study's table as .csv, its risk as .vtu."
    ),
]
Plots = Annotated[Path | None, _option(_OUT, "DIR", "Write each plot as a file in this folder.")]
PlotFormat = Annotated[str | None, _option(_OUT, "png|svg", "Of those files; png by default.")]
Column = Annotated[str | None, _option(_READ, "COLUMN", "Its heading, or its number from 1.")]
Sheet = Annotated[str | None, _option(_READ, "NAME", "The sheet of a workbook.")]
Decimal = Annotated[str | None, _option(_READ, ".|,", "The decimal mark.")]
Encoding = Annotated[str | None, _option(_READ, "NAME", "Of a text file, such as cp1250 or gbk.")]
Stress = Annotated[float | None, _option(_PLAN, "S", "By default, the one tested so far.")]
Workers = Annotated[int, _option(_SPREAD, "N", "Processes for records, cases, cracks or series.")]
Scheduler = Annotated[str | None, _option(_SPREAD, "ADDRESS", "A Dask cluster in their place.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"jaxfatigue {__version__}")
        raise typer.Exit


@app.callback()
def _prepare(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Probabilistic fatigue analysis. To see it work, run: jaxfatigue demo"""
    startup.collect_garbage_rarely()
    context.with_resource(startup.compiled_code_kept())


@app.command()
def demo(
    out: Annotated[Path, _option(_OUT, "DIR", "Where to write.")] = Path("jaxfatigue-demo"),
) -> None:
    """Run a fit, a reliability study and a crack forecast; write their inputs and a report."""
    from jaxfatigue.examples.demo import run_demo

    run_demo(out)


@app.command()
def example(
    name: Annotated[str, typer.Argument(help="beam, pipe or envelopes.")],
    as_json: Json = False,
    report: Report = None,
) -> None:
    """Work through a published example: an I-beam, a pipe in thermal fatigue, or envelopes."""
    from jaxfatigue.examples.worked import ExampleStudy
    from jaxfatigue.runner import run_studies

    run_studies([(ExampleStudy(name=name), None)], as_json=as_json, report=report)


@app.command()
def fit(
    context: typer.Context,
    tests: Annotated[Path, typer.Argument(help="A CSV, text or Excel table of fatigue tests.")],
    as_json: Json = False,
    report: Report = None,
    save: Save = None,
    out: Out = None,
    plots: Plots = None,
    plot_format: PlotFormat = None,
    quick: Annotated[
        bool, _option(_OUT, None, "Skip the fit test, and bounds unless --bayes.", "--quick")
    ] = False,
    model: Annotated[
        list[str] | None,
        _option(
            _MODEL,
            "NAME",
            "all (the default), basquin-lognormal, basquin-weibull, bilinear, stromeyer, guede, "
            "esope, random-limit, castillo-canteli or castillo-canteli-gumbel; or, outside all, "
            "nishijima or coffin-manson. May be repeated.",
        ),
    ] = None,
    fix: Annotated[
        list[str] | None, _option(_MODEL, "NAME=VALUE", "Hold a parameter, as in slope=3.")
    ] = None,
    rank_by: Annotated[str, _option(_MODEL, "aic|bic", "How to rank the models.")] = "aic",
    cycles: Annotated[float, _option(_DESIGN, "N", "The design life.")] = 2e6,
    survival: Annotated[float, _option(_DESIGN, "P", "The share that must survive it.")] = 0.95,
    confidence: Annotated[float, _option(_DESIGN, "P", "The one-sided confidence.")] = 0.75,
    average: Annotated[
        bool | None,
        _option(
            _DESIGN,
            None,
            "Take it from an average over models, or from the best one. By default it is the "
            "average, unless --model, --fix or --bayes is given.",
            "--average/--no-average",
        ),
    ] = None,
    standard: Annotated[
        list[str] | None,
        _option(
            _DESIGN,
            "NAME",
            "Also evaluate after astm-e739, iso-12107 or din-50100, or give the fat class. May be "
            "repeated.",
        ),
    ] = None,
    replicates: Annotated[int | None, _option(_DESIGN, "N", "Series to simulate.")] = None,
    seed: Annotated[int, _option(_DESIGN, "N", "The seed of that simulation.")] = 0,
    by: Annotated[
        list[str] | None,
        _option(
            _SERIES, "COLUMN", "Fit each series in this column, or each sheet. May be repeated."
        ),
    ] = None,
    where: Annotated[
        list[str] | None, _option(_SERIES, "COLUMN=VALUE", "Keep only these rows, as in R=0.1.")
    ] = None,
    mean_stress: Annotated[
        str | None, _option(_SERIES, "walker", "Fit one curve across the stress ratios.")
    ] = None,
    stress_ratio: Annotated[
        float | None, _option(_SERIES, "R", "Give it at this ratio; by default the most tested.")
    ] = None,
    pool: Annotated[
        bool, _option(_SERIES, None, "Accept mixed stress ratios, uncorrected.", "--pool")
    ] = False,
    bayes: Annotated[
        bool, _option(_BAYES, None, "Take bounds from the best model's posterior.", "--bayes")
    ] = False,
    prior: Annotated[
        list[str] | None,
        _option(_BAYES, "NAME=LAW", 'As in "slope=normal(mean=3, std=0.3)"; may be repeated.'),
    ] = None,
    draws: Annotated[int, _option(_BAYES, "N", "From each of four chains.")] = 1000,
    plan: Annotated[int | None, _option(_PLAN, "N", "Propose stresses for N specimens.")] = None,
    plan_lowest_stress: Stress = None,
    plan_highest_stress: Stress = None,
    plan_runout_cycles: Annotated[float | None, _option(_PLAN, "N", "When they stop.")] = None,
    stress_column: Column = None,
    cycles_column: Column = None,
    status_column: Column = None,
    count_column: Column = None,
    ratio_column: Column = None,
    runout_value: Annotated[
        str | None, _option(_READ, "TEXT", "The status that marks run-outs.")
    ] = None,
    runout_cycles: Annotated[
        float | None, _option(_READ, "N", "Tests that reached this life are run-outs.")
    ] = None,
    no_runouts: Annotated[bool, _option(_READ, None, "All tests failed.", "--no-runouts")] = False,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    stress_measure: Annotated[
        str | None, _option(_READ, "KIND", "range, amplitude or maximum, if no heading says.")
    ] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
) -> None:
    """Fit S-N fields to fatigue tests, rank them, and give a design value."""
    from jaxfatigue.runner import run_studies
    from jaxfatigue.studies.fit import FitStudy

    settings = {key: context.params[key] for key in FitStudy.model_fields} | {
        "model": _names(model or ["all"]),
        "standard": _names(standard or []),
        "fix": {name: _number(value) for name, value in _pairs(option("fix"), fix).items()},
        "where": _pairs(option("where"), where),
        "prior": _priors(prior),
        "by": by or None,
        "mean_stress": mean_stress and mean_stress.lower(),
    }
    run_studies(
        [(FitStudy.checked(settings).on(workers, scheduler, None), None)],
        as_json=as_json,
        report=report,
        save=save,
        out=out,
        plots=plots,
        plot_format=plot_format,
    )


@app.command()
def count(
    context: typer.Context,
    files: Annotated[
        list[str],
        typer.Argument(metavar="RECORD...", help='Files, folders, or patterns such as "*.csv".'),
    ],
    as_json: Json = False,
    out: Annotated[Path | None, _option(_OUT, "CYCLES.csv", "Write every cycle.")] = None,
    column: Annotated[
        list[str] | None, _option(_READ, "COLUMN", "A heading or number; may be repeated.")
    ] = None,
    time_column: Column = None,
    time_unit: Annotated[
        str | None, _option(_READ, "UNIT", "s, ms, min, h, d, unix or excel.")
    ] = None,
    sample_rate: Annotated[float | None, _option(_READ, "HZ", "Use it in place of times.")] = None,
    date_order: Annotated[str | None, _option(_READ, "ORDER", "day-first or month-first.")] = None,
    missing: Annotated[
        list[float] | None, _option(_READ, "VALUE", "It marks a gap; may be repeated.")
    ] = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    gate: Annotated[float, _option(_COUNT, "RANGE", "Leave out smaller cycles.")] = 0.0,
    residue: Annotated[str, _option(_COUNT, "half|repeat", "How open cycles count.")] = "half",
    max_gap_days: Annotated[float, _option(_COUNT, "DAYS", "Start anew after longer gaps.")] = 30.0,
    workers: Workers = 1,
    scheduler: Scheduler = None,
    skip_unreadable: Annotated[
        bool, _option(_MANY, None, "Leave out faulty files.", "--skip-unreadable")
    ] = False,
) -> None:
    """Count the rainflow cycles of records: CSV, text, Excel, Parquet or NumPy, also zipped."""
    from jaxfatigue.runner import run_studies
    from jaxfatigue.studies.count import CountStudy

    lists = {"files": files, "columns": column or [], "missing": missing or None}
    study = CountStudy.checked(
        {key: context.params.get(key) for key in CountStudy.model_fields} | lists
    )
    run_studies(
        [(study.on(workers, scheduler, startup.cache_folder("counts")), None)], as_json=as_json
    )


@app.command()
def run(
    study: Annotated[Path, typer.Argument(help="A TOML study file.")],
    as_json: Json = False,
    report: Report = None,
    save: Save = None,
    out: Out = None,
    plots: Plots = None,
    plot_format: PlotFormat = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
) -> None:
    """Run a study file: fit, reliability, crack, life, structure or nucleation."""
    from jaxfatigue.runner import load_study, run_studies

    placed = load_study(study).on(workers, scheduler, startup.cache_folder("counts"))
    run_studies(
        [(placed, study)],
        as_json=as_json,
        report=report,
        save=save,
        out=out,
        plots=plots,
        plot_format=plot_format,
    )


def _names(texts: list[str]) -> list[str]:
    return [name.strip().lower() for text in texts for name in text.split(",")]


def _pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts or []:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name or name in pairs:
            raise InputError(f"{flag} takes NAME=VALUE, once for each name, not '{text}'.")
        pairs[name] = value
    return pairs


def _priors(texts: list[str] | None) -> dict[str, dict[str, Any]]:
    priors: dict[str, dict[str, Any]] = {}
    for text in texts or []:
        found = re.fullmatch(r"\s*(\w+)\s*=\s*([\w-]+)\s*\((.*=.*)\)\s*", text)
        if not found or found[1] in priors:
            raise InputError(
                f"{option('prior')} takes, once for each name, the form "
                f"\"slope=normal(mean=3, std=0.3)\", not '{text}'."
            )
        values = _pairs(f"Within its brackets, {option('prior')}", found[3].split(","))
        priors[found[1]] = {key: _number(x) for key, x in values.items()}
        priors[found[1]]["distribution"] = found[2]
    return priors


def _number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text  # the study's validation words the complaint


def main(arguments: list[str] | None = None) -> None:
    startup.tolerate_any_console()
    if arguments is None and sys.platform == "win32" and sys.argv[1:2] == ["count"]:
        # Typer would also expand patterns, in whatever order the disk lists their files.
        arguments = [os.path.expandvars(os.path.expanduser(text)) for text in sys.argv[1:]]  # noqa: PTH111
    try:
        with spelling("flag"):
            app(arguments, prog_name="jaxfatigue")
    except (InputError, CalculationError) as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
