"""What `jaxfatigue example pipe` works out and shows."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure

import jaxfatigue as jf
from jaxfatigue.examples import pipe
from jaxfatigue.examples.sections import Section, Worked
from jaxfatigue.report.formats import MISSING, TextTable, number, probability
from jaxfatigue.report.style import BLUE, GREY, RED, finish, new_axes

_SIGNALS = 3
_PRINTED_PF = {"form": 8.59e-2, "importance_sampling": 7.65e-2}
_PRINTED_SHARES = {"scatter": 40.3, "heat_transfer": 20.8, "stress_factor": 13.7}
_PRINTED_SHARES |= {"young_modulus": 8.9, "expansion": 8.9}


def work_out(progress: Callable[[str], None]) -> Worked:
    signals, variables = [pipe.fluid_temperature(i) for i in range(_SIGNALS)], pipe.variables()

    @jax.jit
    def search(temperature: Any, mean_stress: float) -> jf.FormResult:
        return jf.form(pipe.limit_state(temperature), variables | {"mean_stress": mean_stress})

    progress("FORM through the rainflow count")
    counted = [search(signal, 0.0) for signal in signals]
    loaded = {mean: search(signals[0], mean) for mean in (25.0, 50.0)}
    progress("FORM through Dirlik's formula")
    dirlik = jf.form(pipe.limit_state(None), variables)
    if any(one.status != jf.FormStatus.CONVERGED for one in (*counted, *loaded.values())):
        raise jf.CalculationError("FORM found no design point for the pipe.")
    progress("Importance sampling")
    sampled = jf.importance_sampling(pipe.limit_state(signals[0]), variables)
    at_means = pipe.Pipe()
    stress = np.asarray(jax.jit(pipe.Pipe.stress)(at_means, signals[0]))
    usage = float(jax.jit(lambda one: one.design_damage(one.counted_cycles(signals[0])))(at_means))

    def summary(result: jf.FormResult) -> dict[str, Any]:
        shares = {name: float(share) for name, share in result.importance.items()}
        return {"pf": float(result.pf), "beta": float(result.beta), "importance": shares}

    figures: dict[str, Any] = {
        "stress_std": float(stress.std()),
        "design_damage": usage,
        "form": [summary(one) for one in counted],
        "dirlik": summary(dirlik),
        "importance_sampling": {
            key: getattr(sampled, key) for key in ("pf", "pf_lower", "pf_upper")
        },
        "with_mean_stress": [{"mean_stress": mean} | summary(one) for mean, one in loaded.items()],
    }
    return Worked(
        "A pipe under thermal fatigue",
        _sections(figures, signals[0], stress),
        figures,
        sampled.warnings,
    )


def _sections(figures: dict[str, Any], temperature: Any, stress: np.ndarray) -> list[Section]:
    def row(name: str, one: dict[str, Any]) -> list[str]:
        return [name, probability(one["pf"]), number(one.get("beta"), 3)]

    sampled, shares = figures["importance_sampling"], figures["form"][0]["importance"]
    interval = f"{probability(sampled['pf_lower'])} to {probability(sampled['pf_upper'])}"
    risks = [
        *(row(f"FORM, signal {i}", one) for i, one in enumerate(figures["form"], 1)),
        row(f"Importance sampling, signal 1 ({interval})", sampled),
        row("FORM, Dirlik", figures["dirlik"]),
        row("Published, FORM", {"pf": _PRINTED_PF["form"]}),
        row("Published, importance sampling", {"pf": _PRINTED_PF["importance_sampling"]}),
    ]
    importance = [
        [
            name.replace("_", " ").capitalize(),
            *(
                f"{100 * one['importance'][name]:.1f}"
                for one in (*figures["form"], figures["dirlik"])
            ),
            str(_PRINTED_SHARES.get(name, MISSING)),
        ]
        for name in sorted(shares, key=lambda name: -shares[name])[:7]
    ]
    loaded = [row(f"{one['mean_stress']:g} MPa", one) for one in figures["with_mean_stress"]]
    return [
        Section(
            "From temperature to stress",
            f"The fluid swings by {pipe.TEMPERATURE_STD:g} K, as white noise up to {pipe.BAND} Hz. "
            "At the mean inputs, the hoop stress has a standard deviation of "
            f"{figures['stress_std']:.1f} MPa. On the RCC-M design curve, {pipe.SEQUENCES:,} "
            f"sequences of {pipe.SECONDS} s do a damage of {number(figures['design_damage'], 3)}, "
            "where 1 is allowed.",
            plot=lambda: _plot_signals(temperature, stress),
        ),
        Section(
            "The probability of a crack",
            "The published results are Guédé's (2005), whose temperature signal is not given. Ours "
            "are three simulated ones. Dirlik's route needs no signal.",
            TextTable(["Method", "Probability", "β"], risks),
        ),
        Section(
            "What drives it",
            "Importance factors, in per cent.",
            TextTable(["Variable", "Signal 1", "2", "3", "Dirlik", "Published"], importance),
        ),
        Section(
            "Why the published risk may be higher",
            "Only the few largest cycles pass the fatigue limit, so the risk depends on the signal "
            "and on any mean stress. A uniform 130 °C does not stress a free pipe, so none is "
            "applied here, and the source does not give its own. This is signal 1.",
            TextTable(["Mean stress", "Probability", "β"], loaded),
        ),
    ]


def _plot_signals(temperature: Any, stress: np.ndarray) -> Figure:
    shown = slice(10 * pipe.SAMPLE_RATE)
    seconds, ax = np.arange(stress.size)[shown] / pipe.SAMPLE_RATE, new_axes(8.0, 3.4)
    ax.axhline(0, color=GREY, lw=0.6)
    ax.plot(
        seconds, pipe.in_time(temperature)[shown], color=RED, lw=1, label="Fluid less 130 °C, K"
    )
    ax.plot(seconds, stress[shown], color=BLUE, lw=1, label="Hoop stress, MPa")
    ax.set(xlabel="Seconds", xlim=(0, 10), ylim=(-150, 190))
    return finish(ax, "The first ten seconds")
