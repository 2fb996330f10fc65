"""Other points of the curve: the probability at a level, the level at a probability, and safety margins."""

import math
from collections.abc import Mapping
from dataclasses import asdict

import numpy as np

from daq.config.units import percent, to_figures
from daq.errors import InputError
from daq.findings import Findings, Table
from daq.findings.go_no_go.data import GoNoGoData, findings_of

# Power goes with the square of a current or a voltage.
_DECIBELS_PER_DECADE = {"A": 20, "V": 20, "V/m": 20, "W": 10, "J": 10}
# No test says anything of a smaller probability, whatever the model's tail does.
_LEAST_PROBABILITY = 1e-12


def probability_findings(data: GoNoGoData, level: float) -> Findings:
    """The probability of firing at a level."""
    estimate, lower, upper = _probability_at(data, level)
    values = {"level": level, "estimate": estimate, "lower": lower, "upper": upper}
    if estimate is None:
        return _no_answer(data, f"probability of firing at {data.show(level)}", values)
    sentence = f"At {data.show(level)} the probability of firing is {_show_share(estimate)} ({data.model})"
    if lower is None or upper is None:
        return findings_of(f"{sentence}. The data give it no bounds.", "", values)
    sentence += (
        f". Its one-sided bounds at {percent(data.analysis.confidence)} confidence are "
        f"{_show_share(lower, -1)} and {_show_share(upper, 1)} (method: {data.bound_method})."
    )
    answer = (
        f"At {data.show(level)} the probability of firing is "
        f"{_at_most(upper) if estimate < 0.5 else _at_least(lower)}, with "
        f"{percent(data.analysis.confidence)} confidence. The best estimate is {_show_share(estimate)}."
    )
    return findings_of(sentence + data.caveat, "", values, in_plain_words=answer + data.caveat)


def level_findings(data: GoNoGoData, probability: float) -> Findings:
    """The level at which this share of the lot fires."""
    found, analysis, name = data.point(probability), data.analysis, f"{percent(probability)} point"
    values = {"probability": probability} | asdict(found)
    if found.estimate is None:
        return _no_answer(data, f"estimate of the {name}", values)
    bounds = data.show_bounds(found.lower, found.upper)
    sentence = (
        f"The {name} is {data.show(found.estimate)} ({data.model}). Its one-sided bounds at "
        f"{percent(analysis.confidence)} confidence are {bounds} (method: {data.bound_method})."
    )
    answer = (
        f"{percent(probability)} of the lot fires at {data.show(found.estimate)}, with one-sided "
        f"{percent(analysis.confidence)} bounds of {bounds}."
    )
    return findings_of(sentence + data.caveat, "", values, in_plain_words=answer + data.caveat)


def margin_findings(data: GoNoGoData, exposure: float) -> Findings:
    """Two margins against an exposure, which differ by orders of magnitude: of level, and of risk."""
    if exposure <= 0:
        raise InputError(f"The exposure is {data.show(exposure)}. Give a level above zero")
    analysis = data.analysis
    no_fire, accepted_risk = analysis.no_fire.bound, float(f"{1 - analysis.reliability:.12g}")
    estimate, _, upper = _probability_at(data, exposure)
    level_ratio = no_fire / exposure if no_fire is not None and no_fire > 0 else None
    risk_ratio = None if upper is None else accepted_risk / max(upper, _LEAST_PROBABILITY)
    per_decade = _DECIBELS_PER_DECADE.get(data.unit or "")
    decibels = per_decade * math.log10(level_ratio) if level_ratio and per_decade else None
    values = {
        "exposure": exposure,
        "no_fire_level": no_fire,
        "level_ratio": level_ratio,
        "level_ratio_dB": decibels,
        "accepted_risk": accepted_risk,
        "probability": estimate,
        "probability_bound": upper,
        "risk_ratio": risk_ratio,
        "below_no_fire": no_fire is not None and exposure < no_fire,
    }
    if no_fire is None:
        return _no_answer(data, f"safety margin at {data.show(exposure)}", values)
    by_level = (
        "none, as the no-fire level is not above zero"
        if level_ratio is None
        else f"{to_figures(level_ratio, 3, -1):g}"
    )
    by_level += "" if decibels is None else f" ({decibels:.1f} dB)"
    by_risk = "unknown" if risk_ratio is None else f"{to_figures(risk_ratio, 2, -1):,.10g}"
    by_risk = f"over {by_risk}" if upper is not None and upper < _LEAST_PROBABILITY else by_risk
    sentence = (
        f"For {data.claim()} ({data.model}; method: {analysis.no_fire.method}), an exposure of "
        f"{data.show(exposure)} is {'below' if values['below_no_fire'] else 'NOT below'} the no-fire level "
        f"of {data.show(no_fire)}. The margin of level, no-fire level over exposure, is {by_level}. "
        f"The margin of risk, accepted risk over the bounded probability of firing, is {by_risk}."
    )
    only = (
        f" This holds for {data.pulse} only: a longer or a repeated exposure can fire the lot at a far lower "
        "current or power."
    ) * bool(data.pulse)
    answer = f"An exposure of {data.show(exposure)} is "
    if level_ratio is None:
        answer += "NOT shown to be safe, as the results are not enough to give a no-fire level."
    else:
        answer += (
            f"{'below' if values['below_no_fire'] else 'NOT below'} the no-fire level of "
            f"{data.show(no_fire)}, which is {to_figures(level_ratio, 3, -1):g} times the exposure. With "
            f"{percent(analysis.confidence)} confidence, the probability of firing there is "
            f"{_at_most(upper)}."
        )
    rows = [
        ["Level", f"no-fire level {data.show(no_fire)}", data.show(exposure), by_level],
        [
            "Risk",
            f"accepted risk {percent(accepted_risk)}",
            f"probability {_at_most(upper)}",
            by_risk,
        ],
    ]
    title = "Safety margins: what is allowed over what is met, so above 1 is on the safe side"
    method = "The margin of risk rests on the model's far tail."
    return findings_of(
        sentence + only,
        method,
        values,
        tables=[Table(title, ["Of", "Allowed", "At the exposure", "Ratio"], rows)],
        in_plain_words=answer + only,
    )


def _no_answer(data: GoNoGoData, what: str, values: Mapping[str, object]) -> Findings:
    reason = data.reason or data.analysis.no_fire.note or "The data give no bound."
    return findings_of(f"No {what} can be given. {reason}", "", {**values, "reason": reason})


def _probability_at(data: GoNoGoData, level: float) -> tuple[float | None, float | None, float | None]:
    if level <= 0 and data.analysis.scale == "log10":
        raise InputError(f"{data.show(level)} has no logarithm. Give a level above zero")
    if not data.analysis.n:
        return None, None, None
    estimate, lower, upper = (
        float(each[0]) if np.isfinite(each[0]) else None for each in data.curve([level])
    )
    return estimate, lower, upper


def _show_share(share: float | None, side: int = 0) -> str:
    """Two figures of whichever tail it lies in."""
    if share is None:
        return "–"
    if share < _LEAST_PROBABILITY:
        return f"under {_LEAST_PROBABILITY:g}"
    if share < 1e-5:
        return f"{to_figures(share, 2, side):g}"
    if share > 1 - 1e-8:
        return "over 99.999999 %"
    return percent(to_figures(share, 2, side) if share < 0.9 else 1 - to_figures(1 - share, 2, -side))


def _at_least(share: float) -> str:
    shown = _show_share(share, -1)
    return f"at least {shown}" if shown[0].isdigit() else shown if shown.startswith("over") else "not bounded"


def _at_most(share: float | None) -> str:
    shown = _show_share(share, 1)
    return f"at most {shown}" if shown[0].isdigit() else shown if shown.startswith("under") else "not bounded"
