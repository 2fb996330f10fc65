"""What a test that is run by hand should do next, given its file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daq.config.options import DesignFlags, ModelFlags, ReadFlags, given
from daq.designs import EVERY_DESIGN, Design
from daq.errors import InputError
from daq.findings.go_no_go.levels import GoNoGoFindings
from daq.findings.go_no_go.timed import NO_SENSOR
from daq.inference.analysis import analyze
from daq.inference.replay import Claim
from daq.inference.timed.observed import ObservedTimes
from daq.record.journal import is_record
from daq.record.session import read_session
from daq.sources import file_findings, require_go_no_go
from daq.sources.design import FileUnit, HandPlan, plan_for
from daq.sources.timed import require_a_held_level, times_of
from daq.tables import GoNoGoTable, Reading, ReadOptions, read_table

_REACHED_ZERO = (
    "The design has reached zero, and can go no lower. A device that gets no stimulus tells little: begin "
    "again with a smaller step or guess, or on --scale log10."
)
_MAY_BE_A_SLIP = "The design has gone below zero. If no level can, give the levels' --unit, or --minimum 0."


class Step(NamedTuple):
    """`stop` says why the test may end here, if it may."""

    shot: int
    level: float
    text: str
    advice: str | None
    stop: str | None


@dataclass(frozen=True)
class HandTest:
    path: Path
    reading: ReadFlags
    flags: DesignFlags
    scale: str | None
    reliability: float
    confidence: float

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(**given(self.reading))

    def table(self) -> GoNoGoTable:
        if is_record(self.path):
            trials = read_session(self.path).trials()
            if trials.unit is None:
                raise InputError(f"{self.path} is not the record of a go/no-go test. Name one that is")
            shots = table_of(trials.levels, trials.fired, FileUnit.spelled(trials.unit), "record")
            return replace(shots, times_s=np.array(trials.times_s, dtype=float))
        table = read_table(self.path, self.read_options)
        if not isinstance(table, GoNoGoTable) or (table.trials is not None and (table.trials != 1).any()):
            raise InputError(
                f"{self.path} does not list shots. "
                "A design needs one level and result in each row, in firing order"
            )
        return table

    def plan(self, table: GoNoGoTable) -> tuple[HandPlan, Design]:
        plan = plan_for(table, self.flags, self.scale)
        if plan.design is None and is_record(self.path):
            plan = replace(plan, design=_design_of_record(self.path))
        if plan.design is None:
            raise InputError(f"Give --design, and its settings: {', '.join(EVERY_DESIGN)}")
        if plan.clock and plan.design.width_s is None:
            raise InputError(f"The {plan.design.name} design uses no times. Give --design timed")
        if plan.clock:
            require_a_held_level(plan.unit.si)
        if self.scale not in (None, plan.design.scale) and plan.design.width_s is None:
            raise InputError(
                f"The test in {self.path} runs on the {plan.design.scale} scale. Leave out --scale"
            )
        return plan, plan.design

    def findings(self) -> GoNoGoFindings:
        """What `daq analyze` makes of the file as it stands."""
        model = ModelFlags(reliability=self.reliability, confidence=self.confidence)
        found = file_findings(self.path, self.reading, model, self.flags)
        return require_go_no_go(found, self.path, or_timed=True)[0]

    def step(self, table: GoNoGoTable) -> Step:
        plan, design = self.plan(table)
        table.require_logarithms(self.path, design.scale)
        levels, fired, stop = table.levels, table.fired, None
        if plan.stop and len(levels) >= (plan.stop.max_devices or np.inf):
            stop = f"The test has used its {plan.stop.max_devices} devices."
        elif plan.stop and len(levels) >= plan.stop.min_devices:
            analysis = analyze(
                levels, fired, design, self.reliability, self.confidence, stop=plan.stop, duds=table.duds
            )
            stop = "The bound is as tight as was asked." if plan.stop.is_met(analysis) else None
        times_s = times_of(table, self.path) if design.width_s else None
        level, advice = design.next_level(levels, fired, times_s), design.advice(levels, fired, times_s)
        if plan.clock and times_s is not None:
            claim = Claim.checked("probit", self.reliability, self.confidence)
            observed = ObservedTimes(levels, fired, times_s, design, claim, *vars(plan.clock).values())
            advice = observed.fault_of_method or (NO_SENSOR if table.times_the_bridge else advice)
        if level <= 1e-9 * design.guess.sigma and design.scale == "linear":
            level, advice = _at_zero(level, design, replace(table, written_unit=plan.unit.written), advice)
        text = plan.unit.show(level, _digits(level, design))
        return Step(len(levels) + 1, level, text, advice, stop)


def _at_zero(
    level: float, design: Design, table: GoNoGoTable, advice: str | None
) -> tuple[float, str | None]:
    """What to ask for, and to say, when the design's next level is zero or less."""
    guess = design.guess
    start = dict(design.rule_settings).get("start", guess.high)
    if not table.ends_at_zero:
        may_be_a_slip = level < 0 < start and not table.is_signed and (table.levels >= 0).all()
        return level, _MAY_BE_A_SLIP if may_be_a_slip else advice
    if start < 0:
        raise InputError("The design's levels are below zero. For a negative polarity, give their magnitudes")
    return 0.0, _REACHED_ZERO


def _design_of_record(path: Path) -> Design | None:
    return require_go_no_go(file_findings(path), path, or_timed=True)[0].data.design


def _digits(level: float, design: Design) -> int:
    """Four, or as many as resolve a hundredth of the guessed σ and keep the level inside the limits."""
    axis, sigma = design.axis, design.guess.sigma
    share = sigma if design.scale == "log10" else sigma / (abs(level) or sigma)
    for digits in range(4, 12) if axis.resolution is None else ():
        rounded = float(f"{level:.{digits}g}")
        too_high = axis.maximum is not None and rounded > axis.maximum
        too_low = axis.minimum is not None and rounded < axis.minimum
        if 10.0 ** (3 - digits) <= share and not (too_high or too_low):
            return digits
    return 12


def table_of(levels: list[float], fired: list[bool], unit: FileUnit, source: str) -> GoNoGoTable:
    """Shots that come from no table."""
    shots = np.array(levels, dtype=float), np.array(fired, dtype=np.int64)
    numbers = list(range(1, len(levels) + 1))
    return GoNoGoTable(*shots, None, unit.si, unit.written, unit.factor, [], numbers, Reading(source), {})
