"""The width/power experiment of NBS Technical Note 1094: is P·w constant, and what is it?"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from daq.errors import InputError
from daq.stats.outliers import correlation_p, find_outliers, normality_p, varies
from daq.stats.thresholds import Steps, Summary

# A running number, or the label that a user's table gives.
Device = int | str
Column = Sequence[float] | NDArray[np.float64]


@dataclass(frozen=True)
class Firings:
    """The pulse that fired each device, in firing order. `fixed` is "width" or "power".

    `survived_energy_J` is the energy of the pulse before, and NaN where the first pulse fired.
    Without it the firing pulses are taken as the thresholds.
    """

    device: Sequence[Device]
    fixed: Sequence[str]
    width_s: Column
    power_W: Column
    resistance_ohm: Column | None = None
    survived_energy_J: Column | None = None

    def __post_init__(self) -> None:
        for device, fixed, width_s, power_W in zip(
            self.device, self.fixed, self.width_s, self.power_W, strict=True
        ):
            if fixed not in ("width", "power"):
                raise InputError(f'Device {device} has "{fixed}" as its fixed variable. Write width or power')
            if not (0 < width_s < np.inf and 0 < power_W < np.inf):
                raise InputError(f"Device {device} needs a width and a power above zero. Correct its row")


@dataclass(frozen=True)
class FeasibleRegion:
    """Where pulses are rectangular, lose little heat, and do not saturate the amplifier."""

    min_width_s: float = 0.0
    max_width_s: float = np.inf
    max_power_W: float = np.inf

    def holds(self, width_s: float, power_W: float) -> bool:
        # A pulse set on an edge of the region measures a few percent off it, by its rise time and noise.
        slack = 1.05
        return self.min_width_s / slack <= width_s <= self.max_width_s * slack and (
            power_W <= self.max_power_W * slack
        )


@dataclass(frozen=True)
class Points:
    """Each device's threshold as a point in the plane, and whether the fit uses it."""

    device: NDArray[np.object_]
    width_fixed: NDArray[np.bool_]
    width_s: NDArray[np.float64]
    power_W: NDArray[np.float64]
    resistance_ohm: NDArray[np.float64]
    first_pulse: NDArray[np.bool_]
    excluded: NDArray[np.bool_]
    # The share of each pulse's energy that counts.
    kept: NDArray[np.float64] | float = 1.0

    @property
    def energy_J(self) -> NDArray[np.float64]:
        return self.width_s * self.power_W * self.kept

    @property
    def measured(self) -> NDArray[np.bool_]:
        return ~self.excluded & ~self.first_pulse

    def among(self, devices: Collection[Device]) -> NDArray[np.bool_]:
        wanted = set(devices)
        return np.array([device in wanted for device in self.device], dtype=bool)


@dataclass(frozen=True)
class Term:
    name: str
    estimate: float
    se: float
    p: float


@dataclass(frozen=True)
class ThreeTermModel:
    """In the note's units: ms, W and mJ. `p` tests the terms before β together, and depends on no unit."""

    terms: tuple[Term, ...]
    p: float


@dataclass(frozen=True)
class SumsOfSquares:
    total_J2: float
    model_J2: float
    residual_J2: float


@dataclass(frozen=True)
class Checks:
    """P-values of the tests that the energies are normal, and depend on neither order nor resistance."""

    normality_p: float | None
    drift_p: float | None
    serial_p: float | None
    resistance_p: float | None


@dataclass(frozen=True)
class WidthPowerFit:
    points: Points
    energy: Summary
    step_J: float
    outliers: tuple[Device, ...]
    three_term: ThreeTermModel | None
    sums_of_squares: SumsOfSquares | None
    checks: Checks


def fit_width_power(
    firings: Firings,
    *,
    exclude: Collection[Device] = (),
    survivors: int = 0,
    confidence: float = 0.95,
    cooling_s: float = np.inf,
) -> WidthPowerFit:
    """With weights (fixed variable)², the simple model's β is the mean of the firing energies.

    With a time constant `cooling_s`, they are the energies that the wire keeps to each pulse's end.
    """
    if unknown := [device for device in exclude if device not in firings.device]:
        raise InputError(f"Device {unknown[0]} cannot be excluded: it is not among those that fired")
    fired_J = np.asarray(firings.width_s, dtype=float) * np.asarray(firings.power_W, dtype=float)
    survived_J = fired_J if firings.survived_energy_J is None else firings.survived_energy_J
    steps = Steps(np.asarray(survived_J, dtype=float), fired_J)
    points = _points(firings, steps, exclude)
    kept = special.exprel(-points.width_s / cooling_s)
    points = replace(points, kept=kept)
    used = Steps((kept * steps.survived)[~points.excluded], (kept * steps.fired)[~points.excluded])
    energy_J = points.energy_J[points.measured]
    outliers = points.device[points.measured][find_outliers(energy_J, resolution=used.typical_step)]
    return WidthPowerFit(
        points=points,
        energy=used.summarise(confidence, survivors),
        step_J=used.typical_step,
        outliers=tuple(outliers.tolist()),
        three_term=_three_term_model(points),
        sums_of_squares=_sums_of_squares(energy_J),
        checks=Checks(
            normality_p=normality_p(energy_J),
            drift_p=correlation_p(np.flatnonzero(points.measured).astype(float), energy_J),
            serial_p=correlation_p(energy_J[:-1], energy_J[1:]),
            resistance_p=correlation_p(points.resistance_ohm[points.measured], energy_J),
        ),
    )


def _points(firings: Firings, steps: Steps, exclude: Collection[Device]) -> Points:
    """Moves the variable that was raised back from the pulse that fired to the middle of the last step."""
    width_fixed = np.array([fixed == "width" for fixed in firings.fixed], dtype=bool)
    back = steps.thresholds / steps.fired
    unmeasured = np.full(len(back), np.nan)
    return Points(
        device=np.asarray(firings.device, dtype=object),
        width_fixed=width_fixed,
        width_s=np.asarray(firings.width_s, dtype=float) * np.where(width_fixed, 1, back),
        power_W=np.asarray(firings.power_W, dtype=float) * np.where(width_fixed, back, 1),
        resistance_ohm=np.asarray(
            unmeasured if firings.resistance_ohm is None else firings.resistance_ohm, dtype=float
        ),
        first_pulse=steps.first_pulse,
        excluded=np.array([device in exclude for device in firings.device], dtype=bool),
    )


def _sums_of_squares(energy_J: NDArray[np.float64]) -> SumsOfSquares | None:
    if len(energy_J) < 2:
        return None
    n, mean_J = len(energy_J), float(energy_J.mean())
    return SumsOfSquares(float(energy_J @ energy_J), n * mean_J**2, n * float(energy_J.var()))


def _three_term_model(points: Points) -> ThreeTermModel | None:
    """Regresses the measured variable on [1, which experiment, 1/fixed], with each row times `fixed`."""
    width_fixed = points.width_fixed[points.measured]
    fixed = np.where(points.width_fixed, points.width_s * 1e3, points.power_W)[points.measured]
    energy_mJ = points.energy_J[points.measured] * 1e3
    columns = {"intercept": fixed, "experiment": fixed * width_fixed, "beta": np.ones(len(fixed))}
    if width_fixed.all() or not width_fixed.any():
        del columns["experiment"]
    design = np.column_stack(list(columns.values()))
    freedom = len(fixed) - len(columns)
    # Measured values of one level differ slightly, which is no ground for a slope.
    has_levels = any(
        len(levels) > 1 and levels.max() > 1.1 * levels.min()
        for levels in (fixed[width_fixed], fixed[~width_fixed])
    )
    if freedom < 1 or not has_levels or not varies(energy_mJ):
        return None
    inverse = np.linalg.pinv(design)
    estimates = inverse @ energy_mJ
    variance = max(float(np.sum((energy_mJ - design @ estimates) ** 2)) / freedom, 1e-300)
    errors = np.sqrt(variance * np.sum(inverse**2, axis=1))
    p_values = 2 * special.stdtr(freedom, -np.abs(estimates / errors))
    explained = max(len(fixed) * float(energy_mJ.var()) - variance * freedom, 0.0)
    extra_terms = len(columns) - 1
    return ThreeTermModel(
        terms=tuple(map(Term, columns, estimates.tolist(), errors.tolist(), p_values.tolist())),
        p=float(special.fdtrc(extra_terms, freedom, explained / extra_terms / variance)),
    )
