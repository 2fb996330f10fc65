"""A go/no-go test with its analysis, and the words in which all findings about it speak."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from daq.config.units import figures_for, format_quantity, percent, to_figures
from daq.designs import Design
from daq.findings import Findings, Table
from daq.inference.analysis import Analysis, Interval, analyze, curve, point
from daq.inference.stopping import StopRule
from daq.plots import Plot
from daq.plots.style import display_unit
from daq.record.conditions import Conditions
from daq.record.plain import plain
from daq.stats.cautions import why_no_estimate
from daq.stats.checks import read_shots
from daq.stats.links import LINK_NAMES, Array
from daq.stats.scales import from_scale
from daq.stats.shots import Shots

_STEPS_IN_SPAN = 20
_QUANTITIES = {"A": "Current", "V": "Voltage", "W": "Power", "J": "Energy", "s": "Pulse width"}


@dataclass(frozen=True)
class GoNoGoData:
    """Levels are in the SI `unit`. With `trials`, `fired` holds counts."""

    levels: Array
    fired: Array
    trials: Array | None
    unit: str | None
    design: Design | None
    stop: StopRule | None
    analysis: Analysis
    width_s: float | None = None
    conditions: Conditions = field(default_factory=Conditions)

    @cached_property
    def shots(self) -> Shots:
        return read_shots(self.levels, self.fired, self.trials, self.analysis.scale).grouped()

    def with_link(self, link: str) -> Analysis:
        if link == self.analysis.link:
            return self.analysis
        choices: dict[str, Any] = self._choices | {"link": link, "duds": self.analysis.duds}
        return analyze(self.levels, self.fired, self.design, **choices)

    def point(self, probability: float) -> Interval:
        return point(self.levels, self.fired, probability, self.design, **self._choices)

    @property
    def _choices(self) -> dict[str, Any]:
        kept = {name: getattr(self.analysis, name) for name in ("reliability", "confidence", "scale", "link")}
        return kept | {"trials": self.trials, "stop": self.stop}

    def curve(self, at_levels: ArrayLike) -> tuple[Array, Array, Array]:
        """The probability of a fire at each level, with its lower and upper bounds."""
        return curve(self.levels, self.fired, self.analysis, at_levels, trials=self.trials)

    @property
    def model(self) -> str:
        return f"{LINK_NAMES[self.analysis.link]} fit on the {self.analysis.scale} scale"

    @property
    def reason(self) -> str | None:
        """Why there is no estimate. The analysis knows no unit, so its reason is said again."""
        reason, scale = self.analysis.reason, self.analysis.scale
        if reason and reason == why_no_estimate(self.shots, scale):
            return why_no_estimate(self.shots, scale, self.show)
        return f"{reason} (Levels in {self.unit}.)" if reason and self.unit and self.analysis.n else reason

    @property
    def warnings(self) -> list[str]:
        """The analysis's own, less its notices."""
        analysis = self.analysis
        others = analysis.warnings[len(analysis.notices) :]
        return [self.reason or each if each == analysis.reason else each for each in others]

    @property
    def bound_method(self) -> str:
        return self.analysis.no_fire.method

    @property
    def caveat(self) -> str:
        """To follow any statement of how surely a device fires."""
        return " With duds in the test, that is of the bridge opening, not of an output." * bool(
            self.analysis.duds
        )

    def claim(self) -> str:
        analysis = self.analysis
        return f"{percent(analysis.reliability)} reliability at {percent(analysis.confidence)} confidence"

    @property
    def pulse(self) -> str | None:
        """What the levels are levels of. None for a stimulus that is no pulse, such as a drop's height."""
        if self.width_s is not None:
            return f"one pulse of {format_quantity(self.width_s, 's')}"
        return "one pulse of the width tested" if self.unit in ("A", "V", "W", "J") else None

    def level(self, x: float) -> float:
        """From the analysis scale to the stimulus's own unit."""
        return float(from_scale(x, self.analysis.scale))

    @cached_property
    def display(self) -> tuple[float, str]:
        """The factor and the unit in which all of this test's levels are shown."""
        return display_unit(float(np.median(np.abs(self.levels))) if len(self.levels) else 0.0, self.unit)

    @property
    def axis_label(self) -> str:
        quantity, unit = _QUANTITIES.get(self.unit or "", "Level"), self.display[1]
        return f"{quantity} ({unit})" if unit else quantity

    @cached_property
    def _span(self) -> float:
        return float(np.ptp(self.levels)) if len(self.levels) else 0.0

    def show(self, level: float | None, side: int = 0) -> str:
        """Three figures, or what it takes to tell the levels of a uniform lot apart.

        The no-fire and all-fire levels are rounded outwards, so that no more is claimed than was shown.
        """
        if level is None or not math.isfinite(level):
            return "–"
        analysis, (factor, unit) = self.analysis, self.display
        outwards = {analysis.no_fire.bound: -1, analysis.all_fire.threshold_bound: 1}
        digits = figures_for(level, self._span / _STEPS_IN_SPAN)
        return f"{to_figures(level * factor, digits, side or outwards.get(level, 0)):.12g} {unit}".rstrip()

    def show_bounds(self, lower: float | None, upper: float | None) -> str:
        if lower is None and upper is None:
            return "none"
        low = "unbounded" if lower is None else "zero" if self.is_no_stimulus(lower) else self.show(lower, -1)
        return f"{low} and {'unbounded' if upper is None else self.show(upper, 1)}"

    def is_no_stimulus(self, level: float) -> bool:
        """A fit on the linear scale runs on below zero, where a test of magnitudes has no levels."""
        return bool(level <= 0 <= self.levels.min())

    def show_mu(self, mu: float | None) -> str:
        if mu is None or self.analysis.scale == "linear":
            return self.show(mu)
        return f"{mu:.3f} (log10 of the level{f' in {self.unit}' if self.unit else ''})"

    def show_sigma(self, sigma: float | None) -> str:
        if sigma is None or self.analysis.scale == "linear":
            return self.show(sigma and float(f"{sigma:.3g}"))
        return f"{format_quantity(sigma, None, 3)} decades"


def findings_of(
    sentence: str,
    method: str,
    values: Mapping[str, Any],
    *,
    tables: Sequence[Table] = (),
    plots: Sequence[Plot] = (),
    warnings: Sequence[str] = (),
    notices: Sequence[str] = (),
    in_plain_words: str = "",
) -> Findings:
    """Findings whose JSON holds their words too. The `notices` open both the sentence and the warnings."""
    sentence, warnings = " ".join([*notices, sentence]), list(dict.fromkeys([*notices, *warnings]))
    words = {"warnings": warnings, "sentence": sentence} | ({"notices": list(notices)} if notices else {})
    values = {"reason": None} | plain(values) | words
    return Findings(
        sentence, method, values, tables, plots, warnings, notices=notices, in_plain_words=in_plain_words
    )


def no_answer(analysis: str, reason: str, *missing: str) -> Findings:
    return findings_of(f"No {analysis}. {reason}", "", dict.fromkeys(missing) | {"reason": reason})
