"""Findings of the comparison of two lots."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from daq.config.units import format_quantity, percent
from daq.findings import Findings, Table
from daq.findings.go_no_go.data import findings_of
from daq.findings.go_no_go.levels import GoNoGoFindings
from daq.findings.go_no_go.models import draw_regions
from daq.plots import Plot
from daq.record.conditions import Conditions, same_temperature, same_width
from daq.stats.comparison import Comparison, compare_lots
from daq.stats.links import LINKS
from daq.stats.region import joint_region

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HYPOTHESES = {"mu": "Equal μ", "sigma": "Equal σ", "both": "Equal μ and σ"}
_METHOD = (
    "Likelihood-ratio tests. The p-value allows for the number of devices; that of plain χ² is too small "
    "after a short sequential test, and is given for comparison. A test that finds no difference does not "
    "show that the lots are alike: small tests miss large differences, in σ above all."
)


def comparison_findings(lots: Mapping[str, GoNoGoFindings]) -> Findings:
    """Two named lots, analysed with the same scale, link and confidence."""
    first, second = (lot.data for lot in lots.values())
    link, confidence = LINKS[first.analysis.link], first.analysis.confidence
    unfitted = [f"{name}: {lot.data.reason}" for name, lot in lots.items() if lot.data.reason]
    result = None if unfitted else compare_lots(first.shots, second.shots, link)
    warnings = [f"{name}: {warning}" for name, lot in lots.items() for warning in lot.warnings]
    notices = _unlike(lots) + [f"{name}: {notice}" for name, lot in lots.items() for notice in lot.notices]
    warnings += [
        f"{name}: {lot.data.analysis.all_fire.note}" for name, lot in lots.items() if lot.data.analysis.duds
    ]
    values = {"lots": [{"name": name, **lot.values} for name, lot in lots.items()]}
    readings = [(name, lot.tables[-1]) for name, lot in lots.items() if "read_as" in lot.values]
    tables = [lots_table(lots), *(replace(table, title=f"How {name} was read") for name, table in readings)]
    if result is None:
        reason = f"Both lots need an estimate of σ. {' '.join(unfitted)}"
        nothing = dict.fromkeys([*_HYPOTHESES, "differ"]) | {"reason": reason}
        return findings_of(
            f"No comparison. {reason}",
            "",
            nothing | values,
            tables=tables,
            warnings=warnings,
            notices=notices,
        )
    tests = asdict(result)
    rows = [
        [
            name,
            f"{tests[key]['statistic']:.2f}",
            str(tests[key]["degrees_of_freedom"]),
            f"{tests[key]['p']:.2g}",
            f"{tests[key]['p_chi_squared']:.2g}",
        ]
        for key, name in _HYPOTHESES.items()
    ]
    header = ["Hypothesis", "Statistic", "Degrees of freedom", "p-value", "Plain χ² p-value"]
    tables.append(Table("Tests", header, rows, is_working=True))

    def draw() -> "Figure":
        regions = {
            name: (lot.data, joint_region(lot.data.shots, link, confidence)) for name, lot in lots.items()
        }
        return draw_regions({name: (data, region) for name, (data, region) in regions.items() if region})

    return findings_of(
        _sentence(result, list(lots), first.model, confidence),
        _METHOD,
        tests | {"differ": result.both.p < 1 - confidence} | values,
        tables=tables,
        plots=[Plot("regions", "Each lot's joint confidence region of μ and σ.", draw)],
        warnings=warnings,
        notices=notices,
        in_plain_words=_answer(result, lots, confidence),
    )


def _answer(result: Comparison, lots: Mapping[str, GoNoGoFindings], confidence: float) -> str:
    opening, risk = f"With {percent(confidence)} confidence, {' and '.join(lots)}", 1 - confidence
    if result.both.p >= risk:
        return f"{opening} are not shown to differ. That does not show that they are alike."
    tests = {"the level at which half fire": result.mu, "their spread σ": result.sigma}
    if not (differences := [name for name, test in tests.items() if test.p < risk]):
        return f"{opening} differ, though the tests cannot tell whether in level or in spread."
    return f"{opening} differ, in {' and in '.join(differences)}."


def _unlike_bare_widths(*pair: Conditions) -> list[str]:
    """Two widths with no unit are in the same one. Beside a known width, any usual unit may be meant."""
    one, other = (each.bare_width or each.width_s for each in pair)
    factors = [1] if all(each.bare_width for each in pair) else [1e-6, 1e-3, 1, 1e3, 1e6]
    if not (one and other) or any(same_width(one * factor, other) for factor in factors):
        return []
    shown = (
        f"{each.bare_width:g} with no unit" if each.bare_width else format_quantity(each.width_s or 0, "s")
        for each in pair
    )
    return [f"the pulse width ({' and '.join(shown)})"]


def _unlike(lots: Mapping[str, GoNoGoFindings]) -> list[str]:
    first, second = (lot.data.conditions for lot in lots.values())
    conditions = [
        ("pulse width", first.width_s, second.width_s, "s", same_width),
        ("temperature", first.temperature_C, second.temperature_C, "°C", same_temperature),
    ]
    differences = [
        f"the {name} ({format_quantity(one, unit)} and {format_quantity(other, unit)})"
        for name, one, other, unit, same in conditions
        if one is not None and other is not None and not same(one, other)
    ]
    if first.bare_width or second.bare_width:
        differences += _unlike_bare_widths(first, second)
    units = [lot.values.get("read_as", {}).get("unit") for lot in lots.values() if not lot.data.unit]
    if len(set(units)) > 1:
        differences.append(f"the quantity (levels in {' and in '.join(unit or 'no unit' for unit in units)})")
    if not differences:
        return []
    return [
        f"The two tests differ in {' and '.join(differences)}, so this compares the conditions as much as "
        "the lots."
    ]


def _sentence(result: Comparison, names: list[str], model: str, confidence: float) -> str:
    verdict = "differ" if result.both.p < 1 - confidence else "are not shown to differ"
    return (
        f"At {percent(confidence)} confidence, {names[0]} and {names[1]} {verdict} "
        f"(likelihood-ratio test, {model}: p = {result.both.p:.2g} for equal μ and σ together, "
        f"{result.mu.p:.2g} for equal μ, {result.sigma.p:.2g} for equal σ)."
    )


def lots_table(lots: Mapping[str, GoNoGoFindings], kind: str = "Lot") -> Table:
    shown = next(iter(lots.values())).data
    analyses = {name: lot.data.analysis for name, lot in lots.items()}
    rows = [
        [
            name,
            str(each.n),
            shown.show(each.median.estimate),
            shown.show_sigma(each.sigma),
            shown.show(each.no_fire.bound, -1),
            shown.show(each.all_fire.bound, 1),
        ]
        for name, each in analyses.items()
    ]
    header = [kind, "Devices", "50 % level", "Spread σ", "No-fire level", "All-fire level"]
    return Table(f"{kind}s, for {shown.claim()}", header, rows)
