"""Dixon–Mood's and Langlie's analyses beside the fit, for comparing with old reports."""

from dataclasses import asdict

import numpy as np

from daq.errors import InputError
from daq.findings import Findings, Table
from daq.findings.go_no_go.data import GoNoGoData, findings_of, no_answer
from daq.findings.wording import count
from daq.inference.langlie_analysis import SIMULATED_LIMITS, SIMULATED_TESTS, langlie_analysis
from daq.stats.dixon_mood import DixonMood, dixon_mood
from daq.stats.scales import to_scale

_OLD_METHOD = "It is for comparing with old reports; its stated confidence is nominal."


def dixon_mood_findings(data: GoNoGoData) -> Findings:
    analysis = data.analysis
    try:
        result = _dixon_mood(data)
    except InputError as error:
        return no_answer("Dixon–Mood analysis", f"{error}.", "mu", "sigma", "median", "no_fire", "all_fire")
    limits = result.limits(analysis.reliability, analysis.confidence)
    no_fire, all_fire = (None, None) if limits is None else map(data.level, limits)
    all_fire = None if analysis.duds else all_fire
    median = data.level(result.mu)
    sentence = (
        f"By the Dixon–Mood method, counting the {result.N} {result.counted}, the 50 % level is "
        f"{data.show(median)} and σ is {data.show_sigma(result.sigma)}."
    )
    if result.valid:
        sentence += f" {_limits_sentence(data, no_fire, all_fire)}"
    else:
        sentence += (
            f" The method is not valid here, as {' and '.join(result.notes)}. The fit does not need it."
        )
    run_in = f"A run-in of {count(result.run_in, 'shot')} was dropped. " if result.run_in else ""
    method = (
        f"Dixon and Mood (1948), for normal thresholds. {run_in}The step is {data.show_sigma(result.step)}; "
        f"N = {result.N}, A = {result.A}, B = {result.B}. {_OLD_METHOD}"
    )
    values = asdict(result) | {"median": median, "no_fire": no_fire, "all_fire": all_fire}
    table = _beside_the_fit("Dixon–Mood", data, median, result.sigma, no_fire, all_fire)
    return findings_of(sentence, method, values, tables=[table])


def _dixon_mood(data: GoNoGoData) -> DixonMood:
    """Measured levels scatter about their rungs, by more than the method allows if the step is small."""
    x, design = to_scale(data.levels, data.analysis.scale), data.design
    try:
        return dixon_mood(x, data.fired, data.trials)
    except InputError:
        if design is None or design.name != "bruceton" or design.scale != data.analysis.scale:
            raise
    start, step = (dict(design.rule_settings)[key] for key in ("start", "step"))
    rungs = start + step * np.rint((x - start) / step)
    on_rungs = design.axis.as_asked(x, rungs)
    return dixon_mood(on_rungs + np.median(x - on_rungs), data.fired, data.trials)


def langlie_findings(data: GoNoGoData) -> Findings:
    probit = data.with_link("probit")
    try:
        if probit.mu is None or probit.sigma is None:
            raise InputError("It needs an estimate of σ")
        result = langlie_analysis(probit.mu, probit.sigma, probit.n, probit.reliability, probit.confidence)
    except InputError as error:
        return no_answer("Langlie analysis", f"{error}.", "mu", "sigma", "bias", "no_fire", "all_fire")
    median, no_fire = data.level(result.mu), data.level(result.no_fire)
    all_fire = None if probit.duds else data.level(result.all_fire)
    source = "his published value"
    if result.bias_is_simulated:
        source = f"from {SIMULATED_TESTS} simulated tests with limits at μ ± {SIMULATED_LIMITS}σ"
    sentence = (
        f"By Langlie's analysis, with the bias factor b = {result.bias:.2f} for {probit.n} shots ({source}), "
        f"σ is {data.show_sigma(result.sigma)}. {_limits_sentence(data, no_fire, all_fire)}"
    )
    method = f"Langlie's: with s = σ/b from the probit fit, μ ± s·(k + z·√((2.5 + 3.2k²)/n)). {_OLD_METHOD}"
    warnings = []
    if data.design and data.design.name != "langlie":
        warnings.append(f"Langlie's factors are for his design, and this is a {data.design.name} test.")
    values = asdict(result) | {"no_fire": no_fire, "all_fire": all_fire}
    table = _beside_the_fit("Langlie", data, median, result.sigma, no_fire, all_fire)
    return findings_of(sentence, method, values, tables=[table], warnings=warnings)


def _limits_sentence(data: GoNoGoData, no_fire: float | None, all_fire: float | None) -> str:
    upper = (
        "the duds allow no all-fire level"
        if data.analysis.duds
        else f"its all-fire level {data.show(all_fire)}"
    )
    return f"For {data.claim()} (nominal), its no-fire level is {data.show(no_fire)} and {upper}."


def _beside_the_fit(
    name: str, data: GoNoGoData, median: float, sigma: float, no_fire: float | None, all_fire: float | None
) -> Table:
    analysis = data.analysis
    rows = [
        ["50 % level", data.show(median), data.show(analysis.median.estimate)],
        ["σ", data.show_sigma(sigma), data.show_sigma(analysis.sigma)],
        ["No-fire level", data.show(no_fire), data.show(analysis.no_fire.bound)],
        ["All-fire level", data.show(all_fire), data.show(analysis.all_fire.bound)],
    ]
    return Table(f"{name} analysis", ["Quantity", name, "The fit, with its bounds"], rows)
