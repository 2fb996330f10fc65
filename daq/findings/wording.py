"""Phrases and table rows that the findings of a lot's characterisation share."""

import math
from collections.abc import Iterable, Sequence

from daq.config.units import figures_for, format_quantity, percent
from daq.findings import Table
from daq.plots.style import display_unit
from daq.stats.thresholds import Summary
from daq.stats.width_power import Device

_MOST_NAMED = 20


def count(number: int, noun: str = "device") -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def one_in(reliability: float) -> str:
    """Such as "1 device in 1,000". A share that is no round number stays a percentage."""
    devices = 1 / (1 - reliability)
    if abs(devices - round(devices)) < 1e-6 * devices:
        return f"1 device in {round(devices):,}"
    return f"{percent(round(1 - reliability, 12))} of the lot"


def name_devices(devices: Iterable[Device]) -> str:
    """Such as: device 3, or devices 3, 5 and 8."""
    names = [str(device) for device in devices]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
    return f"device {names[0]}" if len(names) == 1 else f"devices {', '.join(names[:-1])} and {names[-1]}"


def in_unit_of(reference: float | None, value: float | None, unit: str, digits: int = 3) -> str:
    """A spread with the same prefix as its mean, so that the two compare at a glance."""
    if reference is None or value is None:
        return "–"
    factor, shown = display_unit(reference, unit)
    return f"{format_quantity(value * factor, None, digits)} {shown}"


def aligned(values: Iterable[float | None], unit: str | None, digits: int = 4) -> list[str]:
    """A table's column in one unit and to the same decimal places, unless its range is too wide for that."""
    column = [value if value is not None and math.isfinite(value) else None for value in values]
    sizes = sorted(abs(value) for value in column if value)
    if not sizes or not sizes[-1] < min(300 * sizes[0], 1e9) or sizes[0] < 1e-12:
        return [format_quantity(value, unit, digits) for value in column]
    typical = sizes[len(sizes) // 2]
    factor, shown = display_unit(typical, unit)
    places = max(digits - 1 - math.floor(math.log10(min(typical, 10 * sizes[0]) * factor)), 0)
    return ["–" if value is None else f"{value * factor:.{places}f} {shown}".strip() for value in column]


def mean_and_interval(summary: Summary, unit: str) -> tuple[str, str]:
    """To three figures, or as many as it takes to show the interval's width."""
    if summary.mean is None or summary.lower is None or summary.upper is None:
        return format_quantity(summary.mean, unit, 3), "–"
    digits = figures_for(summary.mean, (summary.upper - summary.lower) / 4, most=6)
    mean, low, high = (
        format_quantity(each, unit, digits) for each in (summary.mean, summary.lower, summary.upper)
    )
    return mean, f"{low} to {high}"


def with_interval(summary: Summary, unit: str, confidence: float) -> str:
    mean, interval = mean_and_interval(summary, unit)
    return f"{mean} ({percent(confidence)} interval {interval})"


def summary_table(title: str, confidence: float, quantities: Sequence[tuple[str, Summary, str]]) -> Table:
    """One row for each (name, summary, unit)."""
    rows = []
    for name, summary, unit in quantities:
        mean, interval = mean_and_interval(summary, unit)
        rows.append([name, str(summary.n), mean, in_unit_of(summary.mean, summary.sd, unit, 2), interval])
    return Table(title, ["Quantity", "n", "Mean", "SD", f"{percent(confidence)} interval of the mean"], rows)


def threshold_warnings(
    summary: Summary,
    *,
    survivors: Sequence[Device],
    first_pulse: Sequence[Device] = (),
    outliers: Sequence[Device] = (),
) -> list[str]:
    """What each kind of odd device does to the claim."""
    effect = (
        "No estimate can be made."
        if summary.upper is None
        else "The estimates allow for that by a censored normal fit, so they lean on the normal model."
    )
    warnings = []
    if survivors:
        warnings.append(
            f"The ceiling did not fire {name_devices(survivors)}. A survivor is taken to need more "
            f"than any device that fired, though it may never fire. {effect} Raise the ceiling for the next "
            "devices."
        )
    if first_pulse:
        warnings.append(
            f"The first pulse fired {name_devices(first_pulse)}, so the threshold may lie "
            f"anywhere below that pulse. {effect} Start lower for the next devices."
        )
    if summary.coarse_steps:
        warnings.append(
            "The steps are coarse beside the spread of the lot, so the interval and the SD have been widened "
            "to cover a whole step. Use smaller steps."
        )
    if outliers:
        warnings.append(
            f"Far from the rest of the lot, and kept in the result: {name_devices(outliers)}. "
            "Look at the record of each."
        )
    return warnings
