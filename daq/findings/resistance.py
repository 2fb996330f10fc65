"""Findings of a resistance survey: the lot's statistics, and the devices that stand apart."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
from numpy.typing import ArrayLike

from daq.config.units import format_quantity
from daq.findings import Findings, Table
from daq.findings.wording import count, name_devices, summary_table, with_interval
from daq.plots import Plot
from daq.plots.devices import DeviceValues
from daq.stats.outliers import find_outliers
from daq.stats.thresholds import summarise

_METHOD = (
    "The statistics take in every device with a finite resistance, inside the window or not. The interval is "
    "Student's t. Outliers are flagged by the generalised ESD test at 5 %, and none is dropped."
)


def resistance_findings(
    devices: Sequence[int],
    resistances_ohm: ArrayLike,
    *,
    window_ohm: tuple[float, float],
    confidence: float = 0.95,
) -> Findings:
    """An open circuit is `inf`."""
    numbers, ohms = np.asarray(devices, dtype=np.int64), np.asarray(resistances_ohm, dtype=float)
    finite = np.isfinite(ohms)
    inside = finite & (ohms >= window_ohm[0]) & (ohms <= window_ohm[1])
    lot, accepted = summarise(ohms[finite], confidence), summarise(ohms[inside], confidence)
    outliers = numbers[finite][find_outliers(ohms[finite])].tolist()
    outside, open_circuit = numbers[~inside].tolist(), numbers[~finite].tolist()
    window = " to ".join(format_quantity(edge, "ohm") for edge in window_ohm)

    sentence = (
        f"No result for the lot's resistance: {lot.reason}."
        if lot.upper is None
        else f"The mean resistance of {count(lot.n)} is {with_interval(lot, 'ohm', confidence)}."
    )
    if len(numbers):
        sentence += f" Inside the window of {window}: {inside.sum()} of {len(numbers)}."
    quantities = [("Resistance", lot, "ohm")]
    if accepted.n < lot.n:
        quantities.append(("Resistance, inside the window only", accepted, "ohm"))
    tables = [summary_table("Resistance of the lot", confidence, quantities)]
    notes = {"open circuit": open_circuit, "outside the window": outside, "outlier": outliers}
    if flagged := [
        [str(number), format_quantity(ohm, "ohm"), note]
        for number, ohm in zip(numbers.tolist(), ohms.tolist(), strict=True)
        if (note := ", ".join(words for words, which in notes.items() if number in which))
    ]:
        tables.append(Table("Devices that stand apart", ["Device", "Resistance", "Why"], flagged))
    warnings = [
        f"{lead}: {name_devices(which)}."
        for lead, which in (
            (f"Outside the window of {window}", outside),
            ("Open circuit, and so not in the statistics", open_circuit),
            ("Far from the rest of the lot, and kept in the result", outliers),
        )
        if which
    ]
    picture = DeviceValues(
        "Resistance",
        "ohm",
        numbers[finite],
        ohms[finite],
        lot,
        confidence,
        outliers=outliers,
        off_scale=open_circuit,
        off_scale_label="Open circuit",
        window=window_ohm,
    )
    caption = "Each device's resistance, and the same values on normal paper."
    return Findings(
        sentence=sentence,
        method=_METHOD,
        values={
            "n": len(numbers),
            "confidence": confidence,
            "resistance_ohm": asdict(lot),
            "inside_window_ohm": asdict(accepted),
            "min_ohm": float(ohms[finite].min()) if finite.any() else None,
            "max_ohm": float(ohms[finite].max()) if finite.any() else None,
            "window_ohm": list(window_ohm),
            "outside_window": outside,
            "open_circuit": open_circuit,
            "outliers": outliers,
            "reason": lot.reason,
            "warnings": warnings,
        },
        tables=tables,
        plots=[Plot("resistance", caption, picture.draw)] if finite.any() else [],
        warnings=warnings,
    )
