"""Findings of the width/power experiment: the firing energy β, its limits, and the checks on them."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
from scipy import special

from daq.config.units import figures_for, format_bound, format_quantity, percent
from daq.findings import Findings, Table
from daq.findings.wording import count, in_unit_of, name_devices, threshold_warnings
from daq.plots.firing_likelihood import LikelihoodPicture
from daq.plots.residuals import residual_plots
from daq.stats.checks import check_share
from daq.stats.firing_model import ToleranceLimits, firing_model
from daq.stats.thermal import WIDTHS_PER_TIME_CONSTANT, ThermalLot, TimeConstant, heat_kept
from daq.stats.thresholds import Summary
from daq.stats.width_power import Device, FeasibleRegion, Firings, WidthPowerFit, fit_width_power

_USUAL_PROPORTIONS = (0.95, 0.999, 0.99999)
_MODEL_SIGNIFICANCE = 0.05
# Four checks are made on every result, so each must be strict for a warning to mean something.
_CHECK_SIGNIFICANCE = 0.01
_CHECKS = {
    "normality_p": ("Normal shape (Shapiro–Francia)", "do not look normal"),
    "drift_p": ("No drift over the order of firing", "drift over the order of firing"),
    "serial_p": ("No dependence on the firing before", "each depend on the one before"),
    "resistance_p": ("No dependence on resistance", "depend on the device's resistance"),
}
_TERMS = {
    "intercept": "Intercept",
    "experiment": "Width is the fixed variable",
    "beta": "1/fixed variable (β)",
}
_METHOD = (
    "Width/power experiment, after NBS Technical Note 1094. One of width and power is held and the other "
    "raised until the device fires. The measured variable is regressed on a constant, the experiment and "
    "1/(fixed variable), with weights (fixed variable)². Without the first two terms the model is P·w = β, "
    "the mean firing energy. The limits are β ± K·s, where s is the standard deviation of the energies and K "
    "the exact normal tolerance factor; far out in a tail they rest on the normal model, not on devices seen "
    "there. Outliers are flagged by the generalised ESD test at 5 %, and dropped only on request."
)
_STEPS = " Each threshold is taken midway between the last pulse survived and the pulse that fired."

_LONG_PULSES = (
    " The wire cools during these pulses, so each energy is the part that it keeps, P·τ(1 − e^(−w/τ)), and β "
    "is that of a short pulse. The limits for a short pulse are widened for the doubt about τ and its spread."
)


@dataclass(frozen=True)
class WidthPowerFindings(Findings):
    """Findings that keep the firing likelihood plot's model, so that it can be asked about a pulse."""

    picture: LikelihoodPicture | None = None


def width_power_findings(
    firings: Firings,
    *,
    exclude: Collection[Device] = (),
    proportion: float = 0.999,
    confidence: float = 0.95,
    time_constant_s: float | None = None,
    feasible: FeasibleRegion | None = None,
    survivors: Sequence[int] = (),
    sides: int = 1,
    thermal: ThermalLot | None = None,
    long_pulses: bool = False,
) -> WidthPowerFindings:
    """`time_constant_s` is the longest in the lot. Without `feasible`, τ/20 alone limits the region."""
    check_share("reliability", proportion, above=0.5)
    excluded = list(dict.fromkeys(exclude))
    kept_survivors = [device for device in survivors if device not in exclude]
    fit = fit_width_power(
        firings,
        exclude=set(exclude) - set(survivors),
        survivors=len(kept_survivors),
        confidence=confidence,
        cooling_s=thermal.tau.mean_s if thermal and long_pulses else np.inf,
    )
    model = firing_model(fit, confidence, time_constant_s, thermal, long_pulses)
    if model and thermal and long_pulses:
        fit = replace(fit, energy=_with_error_of_tau(fit.energy, thermal.tau, model.anchor_s, confidence))
    if feasible is None and time_constant_s is not None:
        feasible = FeasibleRegion(max_width_s=time_constant_s / WIDTHS_PER_TIME_CONSTANT)
    infeasible = [
        device
        for device, width_s, power_W in zip(fit.points.device, firings.width_s, firings.power_W, strict=True)
        if feasible is not None and not feasible.holds(width_s, power_W)
    ]
    points, energy = fit.points, fit.energy
    first_pulse = points.device[points.first_pulse & ~points.excluded].tolist()
    proportions = sorted({*_USUAL_PROPORTIONS, proportion})
    every_limit = [model.limits(share, side) for share in proportions for side in (1, 2)] if model else []
    limits = model.limits(proportion, sides) if model else None
    warnings = [
        *threshold_warnings(energy, survivors=kept_survivors, first_pulse=first_pulse, outliers=fit.outliers),
        *_warnings(fit, limits, excluded, infeasible),
    ]
    picture = LikelihoodPicture(fit, model, limits, infeasible) if model and limits else None
    return WidthPowerFindings(
        sentence=limits_sentence(fit, limits, confidence),
        method=_METHOD + ("" if firings.survived_energy_J is None else _STEPS) + _LONG_PULSES * long_pulses,
        values={
            "n": int(np.sum(~points.excluded)),
            "beta_J": energy.mean,
            "beta_se_J": energy.se,
            "beta_lower_J": energy.lower,
            "beta_upper_J": energy.upper,
            "s_J": energy.sd,
            "outliers": list(fit.outliers),
            "confidence": confidence,
            "limits": limits and asdict(limits),
            "tolerance_limits": [asdict(each) for each in every_limit],
            "shortest_width_s": model and model.shortest_width_s,
            "longest_width_s": model and model.longest_width_s,
            "time_constant_s": time_constant_s,
            "thermal": thermal and asdict(thermal),
            "long_pulses": long_pulses,
            "three_term": fit.three_term and asdict(fit.three_term),
            "sums_of_squares": fit.sums_of_squares and asdict(fit.sums_of_squares),
            "checks": asdict(fit.checks),
            "step_J": fit.step_J or None,
            "excluded": excluded,
            "outside_feasible_region": infeasible,
            "survivors": kept_survivors,
            "first_pulse_fires": first_pulse,
            "reason": energy.reason,
            "warnings": warnings,
        },
        tables=[_model_table(fit, confidence), _limits_table(every_limit, confidence), *_check_tables(fit)]
        if model
        else [],
        plots=[*picture.plots(), *residual_plots(fit, picture.model)] if picture else [],
        warnings=warnings,
        picture=picture,
    )


def _with_error_of_tau(energy: Summary, tau: TimeConstant, width_s: float, confidence: float) -> Summary:
    """β from long pulses is only as good as the τ that corrected them."""
    low, mean, high = (heat_kept(width_s, tau_s) for tau_s in (tau.lower_s, tau.mean_s, tau.upper_s))
    lower, upper = (energy.lower or 0.0) * low / mean, (energy.upper or 0.0) * high / mean
    se = (upper - lower) / 2 / float(special.ndtri((1 + confidence) / 2))
    return replace(energy, se=se, lower=lower, upper=upper)


def _joules(value_J: float | None) -> str:
    return format_quantity(value_J, "J", 3)


def _mean(energy: Summary) -> str:
    """As far as the two figures of its standard error."""
    return format_quantity(energy.mean, "J", figures_for(energy.mean or 0.0, (energy.se or 0.0) / 10, most=5))


def _p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.2g}"


def limits_sentence(fit: WidthPowerFit, limits: ToleranceLimits | None, confidence: float) -> str:
    energy = fit.energy
    if limits is None:
        return f"No result for the firing energy: {energy.reason}."
    share, lower, upper = (
        percent(limits.proportion),
        format_bound(limits.lower_J, "J", -1),
        format_bound(limits.upper_J, "J", 1),
    )
    if limits.lower_J is None:
        claim = f"{share} of the lot fires at {upper}, but the data give no no-fire limit"
    elif limits.sides == 1:
        claim = f"{share} of the lot survives a short pulse of {lower}"
        claim += f"; with the same confidence, {share} fires at {upper}"
    else:
        claim = f"{share} of the lot fires between {lower} and {upper}"
    return (
        f"From {count(energy.n + energy.censored)}, the mean firing energy is β = {_mean(energy)} "
        f"(standard error {in_unit_of(energy.mean, energy.se, 'J', 2)}). With {percent(confidence)} "
        f"confidence, {claim}."
    )


def _warnings(
    fit: WidthPowerFit,
    limits: ToleranceLimits | None,
    excluded: Sequence[Device],
    infeasible: Sequence[Device],
) -> list[str]:
    warnings = []
    if excluded:
        warnings.append(f"Left out of the result on request: {name_devices(excluded)}.")
    if infeasible:
        warnings.append(
            f"Fired outside the feasible region, and kept in the result: {name_devices(infeasible)}. A pulse "
            "there is not rectangular, or loses more than 2.5 % of its heat."
        )
    if limits is None:
        return warnings
    if limits.lower_J is None:
        warnings.append(
            f"The lower limit is not above zero for {percent(limits.proportion)} of the lot, so there is no "
            "no-fire limit. Test more devices, or ask for a smaller proportion."
        )
    if fit.three_term is None:
        warnings.append("Too few levels were tested to show that P·w is the same at other widths.")
    elif fit.three_term.p < _MODEL_SIGNIFICANCE:
        warnings.append(
            "The firing energy depends on the pulse's width or power (p-value "
            f"{_p_value(fit.three_term.p)}), so P·w = β and its limits are in doubt. Look for heat loss in "
            "the longest pulses, and for rounded edges in the shortest."
        )
    warnings += [
        f"The firing energies {_CHECKS[name][1]} (p-value {_p_value(p)}). The limits assume otherwise: "
        "look at the residual plots."
        for name, p in asdict(fit.checks).items()
        if p is not None and p < _CHECK_SIGNIFICANCE
    ]
    return warnings


def _model_table(fit: WidthPowerFit, confidence: float) -> Table:
    energy = fit.energy
    rows = [
        ["Mean firing energy β", _mean(energy)],
        ["Standard error of β", in_unit_of(energy.mean, energy.se, "J", 2)],
        [f"{percent(confidence)} interval of β", f"{_joules(energy.lower)} to {_joules(energy.upper)}"],
        ["Standard deviation of the energies s", in_unit_of(energy.mean, energy.sd, "J")],
    ]
    return Table("Firing energy: power × width = β", ["Quantity", "Value"], rows)


def _limits_table(every_limit: Sequence[ToleranceLimits], confidence: float) -> Table:
    rows = [
        [
            percent(limits.proportion),
            "one-sided" if limits.sides == 1 else "two-sided",
            f"{limits.factor:.2f}",
            "none above zero" if limits.lower_J is None else format_bound(limits.lower_J, "J", -1),
            format_bound(limits.upper_J, "J", 1),
        ]
        for limits in every_limit
    ]
    header = ["Share of the lot", "Kind", "Factor on s", "No-fire limit", "All-fire limit"]
    return Table(f"Tolerance limits at {percent(confidence)} confidence", header, rows)


def _check_tables(fit: WidthPowerFit) -> list[Table]:
    tables = []
    if fit.sums_of_squares is not None:
        sums = [[name.capitalize(), f"{J2 * 1e6:.5g}"] for name, J2 in asdict(fit.sums_of_squares).items()]
        tables.append(Table("Sums of squares", ["Of", "mJ²"], sums, is_working=True))
    checks = [[_CHECKS[name][0], _p_value(p)] for name, p in asdict(fit.checks).items() if p is not None]
    if fit.three_term is not None:
        rows = [
            [_TERMS[term.name], f"{term.estimate:.3g}", f"{term.se:.2g}", _p_value(term.p)]
            for term in fit.three_term.terms
        ]
        header = ["Term", "Estimate", "Standard error", "p-value"]
        tables.append(Table("Three-term model, in ms, W and mJ", header, rows, is_working=True))
        checks.insert(0, ["The simple model is enough (F test)", _p_value(fit.three_term.p)])
    if checks:
        tables.append(
            Table(
                "Assumptions (a small p-value speaks against one)",
                ["Assumption", "p-value"],
                checks,
                is_working=True,
            )
        )
    return tables
