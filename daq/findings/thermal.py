"""Findings of the current ramp (thermal resistance) and the short-pulse train (heat capacity)."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
from numpy.typing import ArrayLike

from daq.config.units import format_quantity
from daq.findings import Findings
from daq.findings.wording import count, summary_table, threshold_warnings, with_interval
from daq.plots import Plot
from daq.plots.devices import DeviceValues
from daq.stats.outliers import find_outliers
from daq.stats.thermal import WIDTHS_PER_TIME_CONSTANT, pulses_look_short
from daq.stats.thresholds import Steps, summarise

NOT_SHORT = "The pulses may not have been short beside τ"
_INTERVALS = (
    "Intervals are Student's t on the mean of the lot: they are not limits for a single device. "
    "Outliers are flagged by the generalised ESD test at 5 %, and none is dropped."
)


def ramp_findings(
    devices: Sequence[int],
    firing_currents_A: ArrayLike,
    resistances_ohm: ArrayLike,
    *,
    firing_rise_C: float,
    survivors: Sequence[int] = (),
    confidence: float = 0.95,
) -> Findings:
    """`devices` are those that fired; `survivors` reached the top of the ramp."""
    numbers = np.asarray(devices, dtype=np.int64)
    currents_A, ohms = np.asarray(firing_currents_A, dtype=float), np.asarray(resistances_ohm, dtype=float)
    powers_W = currents_A**2 * ohms
    thermal_C_per_W = firing_rise_C / powers_W
    current = summarise(currents_A, confidence, above_all=len(survivors))
    power = summarise(powers_W, confidence, above_all=len(survivors))
    thermal = summarise(thermal_C_per_W, confidence, below_all=len(survivors))
    resistance = summarise(ohms, confidence)
    outliers = numbers[find_outliers(thermal_C_per_W)].tolist()
    warnings = threshold_warnings(thermal, survivors=survivors, outliers=outliers)
    picture = DeviceValues(
        "Firing current", "A", numbers, currents_A, current, confidence, outliers, survivors
    )
    caption = "The current at which each device fired on the ramp, and the same values on normal paper."
    return Findings(
        sentence=f"No result for the thermal resistance: {thermal.reason}."
        if thermal.upper is None
        else f"From {count(len(numbers) + len(survivors))}, the mean firing current is "
        f"{with_interval(current, 'A', confidence)}, and the mean thermal resistance "
        f"{with_interval(thermal, '°C/W', confidence)}.",
        method="Current ramp, after NBS Technical Note 1094. The current rises slowly until the device fires "
        f"at If. With its own resistance Re, Pf = If²·Re and R = Δθ/Pf, where Δθ = {firing_rise_C:g} °C is "
        f"the stated rise from ambient to the firing temperature. {_INTERVALS}",
        values={
            "n": len(numbers),
            "confidence": confidence,
            "firing_rise_C": firing_rise_C,
            "resistance_ohm": asdict(resistance),
            "firing_current_A": asdict(current),
            "firing_power_W": asdict(power),
            "thermal_resistance_C_per_W": asdict(thermal),
            "survivors": list(survivors),
            "outliers": outliers,
            "reason": thermal.reason,
            "warnings": warnings,
        },
        tables=[
            summary_table(
                "Current ramp",
                confidence,
                [
                    ("Resistance Re", resistance, "ohm"),
                    ("Firing current If", current, "A"),
                    ("Firing power Pf", power, "W"),
                    ("Thermal resistance R", thermal, "°C/W"),
                ],
            )
        ],
        plots=[Plot("firing-current", caption, picture.draw)] if len(numbers) else [],
        warnings=warnings,
    )


def train_findings(
    devices: Sequence[int],
    last_survived_J: ArrayLike,
    fired_J: ArrayLike,
    resistances_ohm: ArrayLike,
    *,
    firing_rise_C: float,
    survivors: Sequence[int] = (),
    confidence: float = 0.95,
    width_s: float | None = None,
    times_s: ArrayLike | None = None,
    longest_tau_s: float | None = None,
) -> Findings:
    """`devices` are those that fired. `last_survived_J` is NaN where the first pulse did."""
    numbers = np.asarray(devices, dtype=np.int64)
    steps = Steps(np.asarray(last_survived_J, dtype=float), np.asarray(fired_J, dtype=float))
    energy = steps.summarise(confidence, len(survivors))
    capacity = energy.scaled(1 / firing_rise_C)
    resistance = summarise(resistances_ohm, confidence)
    measured, first_pulse = ~steps.first_pulse, numbers[steps.first_pulse].tolist()
    outliers = numbers[measured][
        find_outliers(steps.thresholds[measured], resolution=steps.typical_step)
    ].tolist()
    warnings = threshold_warnings(energy, survivors=survivors, first_pulse=first_pulse, outliers=outliers)
    doubt = _why_not_short(steps, width_s, times_s, longest_tau_s)
    if doubt:
        warnings.append(
            f"{NOT_SHORT}: {doubt}. A shorter pulse may then fire the lot with far less energy, and C be "
            "too high. With a ramp's record, daq propose corrects both."
        )
    of_capacity = (
        "That is no figure for a shorter pulse, and the mean heat capacity may lie far below"
        if doubt
        else "If that pulse is short beside τ, the mean heat capacity is"
    )
    at_width = f" in a pulse of {format_quantity(width_s, 's')}" if width_s else ""
    picture = DeviceValues(
        "Energy to fire",
        "J",
        numbers,
        steps.thresholds,
        energy,
        confidence,
        outliers,
        survivors,
        steps=(steps.survived, steps.fired),
    )
    caption = (
        "Each device's energy to fire, on a bar from the last pulse that it survived to the pulse that fired "
        "it, and the same values on normal paper."
    )
    return Findings(
        sentence=f"No result for the heat capacity: {energy.reason}."
        if energy.upper is None
        else f"From {count(len(numbers) + len(survivors))}, the mean energy to fire{at_width} is "
        f"{with_interval(energy, 'J', confidence)}. "
        f"{of_capacity} {with_interval(capacity, 'J/°C', confidence)}.",
        method="Short-pulse train, after NBS Technical Note 1094. Pulses rise until the device fires. Its "
        "energy to fire U is taken midway between the last pulse survived and the pulse that fired, and C = "
        f"U/Δθ, where Δθ = {firing_rise_C:g} °C is the stated rise from ambient to the firing temperature. "
        "Heat lost during a pulse of width w makes C high, by w/2τ at first, which daq propose corrects. "
        "The times to function can reveal such a loss only if τ is shorter than about w. "
        f"{_INTERVALS}",
        values={
            "n": len(numbers),
            "confidence": confidence,
            "firing_rise_C": firing_rise_C,
            "resistance_ohm": asdict(resistance),
            "firing_energy_J": asdict(energy),
            "heat_capacity_J_per_C": asdict(capacity),
            "width_s": width_s,
            "may_not_be_short": doubt is not None,
            "step_J": steps.typical_step or None,
            "survivors": list(survivors),
            "first_pulse_fires": first_pulse,
            "outliers": outliers,
            "reason": energy.reason,
            "warnings": warnings,
        },
        tables=[
            summary_table(
                "Short-pulse train",
                confidence,
                [
                    ("Resistance Re", resistance, "ohm"),
                    (f"Energy to fire U{at_width}", energy, "J"),
                    ("Heat capacity C" + (", at most" if doubt else ""), capacity, "J/°C"),
                ],
            )
        ],
        plots=[Plot("firing-energy", caption, picture.draw)] if len(numbers) else [],
        warnings=warnings,
    )


def _why_not_short(
    steps: Steps, width_s: float | None, times_s: ArrayLike | None, longest_tau_s: float | None
) -> str | None:
    if width_s is None or times_s is None or not len(steps.fired):
        return None
    short = pulses_look_short(steps, times_s, width_s)
    if short is False:
        return "the times to function come earlier, or scatter more, than the steps alone explain"
    # The lot's longest τ is about twice its mean.
    if longest_tau_s and width_s > longest_tau_s / 2 / WIDTHS_PER_TIME_CONSTANT:
        return f"the plan gives the longest τ as {format_quantity(longest_tau_s, 's')}"
    return None if short else "the times to function cannot tell, being too few or hidden by the delay"
