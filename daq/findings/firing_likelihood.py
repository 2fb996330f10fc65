"""Findings on one pulse, or one train of them: how likely it is to fire a device of the lot."""

from dataclasses import asdict, replace

from daq.config.units import format_bound, format_quantity, percent, to_figures
from daq.errors import InputError
from daq.findings import Findings, Table
from daq.findings.width_power import WidthPowerFindings, limits_sentence
from daq.findings.wording import count
from daq.plots.firing_likelihood import FieldScale, LikelihoodPicture
from daq.record.conditions import SIMULATED_WARNING
from daq.stats.firing_model import Exposure, Likelihood

# Below this, a figure would show a precision that no test of a lot can give.
_SMALLEST_SHOWN = 1e-12
_LOT_VALUES = (
    "n",
    "thermal",
    "beta_J",
    "s_J",
    "confidence",
    "shortest_width_s",
    "longest_width_s",
    "time_constant_s",
)
_METHOD = (
    "Firing energies are taken as normal, with mean β and standard deviation s. The bound is exact for that "
    "model (noncentral t). A train counts as one pulse times its stacking factor, worked out for the longest "
    "time constant in the lot, which errs towards firing. Only heating of the bridgewire is modelled."
)

_EVERY_WIDTH = (
    " For pulses that are not short, the limit is the first-order curve P = Pf/(1 − e^(−w/τ)) through the "
    "limits of this test and of the ramp, and the bound is no longer exact but cautious."
)


def likelihood_findings(
    lot: WidthPowerFindings,
    exposure: Exposure | None,
    *,
    field: FieldScale | None = None,
    sides: int = 1,
    simulated: bool = False,
) -> Findings:
    """The firing likelihood plot and, given an exposure, the answer for it."""
    if lot.picture is None:
        raise InputError(f"There is no firing likelihood yet: {lot.values['reason']}. Fire more devices")
    model = lot.picture.model
    limits = model.limits(lot.picture.limits.proportion, sides)
    picture = replace(lot.picture, limits=limits, field=field, simulated=simulated)
    warnings = [warning for warning in lot.warnings if not (simulated and warning == SIMULATED_WARNING)]
    if simulated:
        warnings.insert(
            0, "The record was made with simulated instruments, so it says nothing of a real lot."
        )
    values = {name: lot.values[name] for name in _LOT_VALUES} | {"limits": asdict(limits)}
    if exposure is None:
        return Findings(
            sentence=limits_sentence(picture.fit, limits, model.confidence),
            method=lot.method,
            values=values | {"warnings": warnings},
            plots=picture.plots(),
            warnings=warnings,
        )
    answer = model.likelihood(exposure)
    no_fire_W = no_fire_V_per_m = None
    if answer.valid and (limit_W := model.limit_W(exposure.width_s, limits, -1)) > 0:
        no_fire_W = limit_W / answer.stacking_factor
        no_fire_V_per_m = (field.squared_per_W * no_fire_W) ** 0.5 if field else None
    rows = [
        ("Energy of one pulse", answer.energy_J, "J", 0),
        ("Stacking factor", answer.stacking_factor if answer.valid and exposure.period_s else None, None, 0),
        ("Mean firing energy β", model.beta_J, "J", 0),
        (
            f"No-fire limit of a short pulse, for {percent(limits.proportion)} of the lot",
            limits.lower_J,
            "J",
            -1,
        ),
        ("Power at which such pulses reach the no-fire limit", no_fire_W, "W", -1),
        ("Field at which they do", no_fire_V_per_m, "V/m", -1),
    ]
    shown = [[name, format_bound(value, unit, side)] for name, value, unit, side in rows if value is not None]
    warnings += _warnings(picture, exposure, answer)
    return Findings(
        sentence=_sentence(picture, exposure, answer),
        method=_METHOD + (_EVERY_WIDTH if model.thermal else ""),
        values=asdict(exposure)
        | asdict(answer)
        | {"no_fire_power_W": no_fire_W, "no_fire_field_V_per_m": no_fire_V_per_m}
        | values
        | {"warnings": warnings},
        tables=[Table("The pulse and the lot", ["Quantity", "Value"], shown)],
        plots=replace(picture, exposure=exposure if answer.valid else None).plots(),
        warnings=warnings,
    )


def _sentence(picture: LikelihoodPicture, exposure: Exposure, answer: Likelihood) -> str:
    pulse = f"{format_quantity(exposure.power_W, 'W')} for {format_quantity(exposure.width_s, 's')}"
    if exposure.period_s is not None:
        length = count(exposure.pulses, "time") if exposure.pulses else "without end"
        pulse += f", every {format_quantity(exposure.period_s, 's')}, {length}"
    if answer.probability is None or answer.probability_bound is None:
        longest = format_quantity(picture.model.longest_width_s, "s")
        return (
            f"No answer for {pulse}: it lies outside the valid region, which ends at a width of {longest}. "
            "Run a go/no-go test at that width, or a plan from daq propose, which carries R and τ."
        )
    return (
        f"At {pulse}, the probability of firing is {_probability(answer.probability)}; with "
        f"{percent(picture.model.confidence)} confidence it is at most "
        f"{to_figures(max(answer.probability_bound, _SMALLEST_SHOWN), 2, 1):g}."
    )


def _probability(value: float) -> str:
    if value < _SMALLEST_SHOWN:
        return f"below {_SMALLEST_SHOWN:g}"
    return "above 0.999" if value > 0.999 else f"about {value:.{2 + (value > 0.9)}g}"


def _warnings(picture: LikelihoodPicture, exposure: Exposure, answer: Likelihood) -> list[str]:
    model, warnings = picture.model, []
    if answer.extrapolated and exposure.width_s > model.longest_width_s:
        warnings.append(
            "This is the first-order model's answer: no pulse was tested between "
            f"{format_quantity(model.longest_width_s, 's')} and the steady power of the ramp. A wire with a "
            "second path for its heat follows another curve between them."
        )
    elif answer.extrapolated:
        warnings.append(
            "This is an extrapolation: the shortest pulse tested was "
            f"{format_quantity(model.shortest_width_s, 's')}. A much shorter, stronger pulse may fire a "
            "device in another way, such as an arc from pin to case."
        )
    if answer.probability_bound is not None and answer.probability_bound < 1 / model.n:
        warnings.append(
            f"A probability below 1 in {model.n} is beyond what the devices tested can show by themselves: "
            "it rests on the normal model."
        )
    return warnings
