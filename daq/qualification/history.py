"""One part's lots over time: a chart for each quantity under each set of like conditions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import median

import numpy as np

from daq.children import shared_map
from daq.config.options import ReadFlags
from daq.config.units import degrees, format_quantity
from daq.errors import InputError
from daq.qualification.evidence import Series, Source, Trial
from daq.qualification.files import File, folded, grouped_by, listed
from daq.qualification.severity import QUANTITIES
from daq.record.conditions import Conditions, same_temperature, same_width
from daq.record.events import Outcome
from daq.stats.checks import read_shots
from daq.stats.control_limits import ControlLimits, control_limits
from daq.stats.fit import fit
from daq.stats.links import PROBIT, Array
from daq.stats.posterior import posterior

_FEWEST_READINGS = 3
_FAR_TAIL = 0.005
# No instrument tells two lots apart that differ by less than this share.
_LEAST_ERROR = 1e-3
# Pulses within this share of one another were meant to be one level.
_SAME_LEVEL = 0.05
# A child process takes as long to start as this many records take to read.
_FILES_FOR_A_CHILD = 150
_BATCH = 20


@dataclass(frozen=True)
class Like:
    """Conditions that compare. `unit` is that of the levels, and `level_A` that of an acceptance's pulse."""

    is_simulated: bool
    temperature_C: float | None
    width_s: float | None = None
    unit: str | None = None
    level_A: float | None = None

    def matches(self, other: "Like") -> bool:
        pairs = (
            (same_temperature, self.temperature_C, other.temperature_C),
            (same_width, self.width_s, other.width_s),
            (lambda one, two: abs(one / two - 1) <= _SAME_LEVEL, self.level_A, other.level_A),
        )
        return (self.is_simulated, self.unit) == (other.is_simulated, other.unit) and all(
            one == two if one is None or two is None else same(one, two) for same, one, two in pairs
        )

    def __str__(self) -> str:
        pulse = [
            format_quantity(value, unit, 3)
            for value, unit in ((self.level_A, "A"), (self.width_s, "s"))
            if value
        ]
        where = "an unknown temperature" if self.temperature_C is None else degrees(self.temperature_C)
        return f"{' for '.join(pulse)} at {where}".strip() + ", simulated" * self.is_simulated


@dataclass(frozen=True)
class Point:
    """`value` and its standard `error` are logarithms, as are the limits. `excess` is the error upwards."""

    lot: str
    devices: int
    value: float
    error: float
    excess: float | None = None
    limits: ControlLimits | None = None

    @property
    def has_moved(self) -> bool:
        return self.limits is not None and not self.limits.hold(self.value)


@dataclass(frozen=True)
class Chart:
    quantity: str
    unit: str
    like: Like
    points: Sequence[Point]


@dataclass
class Lot:
    """All that is kept of its files. A row of `shots` has the level, the fires, the devices and the time."""

    name: str
    time: str
    files: list[str] = field(default_factory=list)
    ohms: dict[Like, list[float]] = field(default_factory=lambda: defaultdict(list))
    shots: dict[Like, list[Array]] = field(default_factory=lambda: defaultdict(list))


@dataclass(frozen=True)
class History:
    part: str | None
    lots: Sequence[Lot]
    charts: Sequence[Chart]
    remarks: Sequence[str]
    is_simulated: bool


@dataclass(frozen=True)
class _Test:
    """`source` has lost its devices, so that 500 of these take little memory."""

    source: Source
    identity: str
    events: int
    ohms: list[float]
    shots: list[tuple[Like, Array]]

    @property
    def levels(self) -> tuple[float, ...]:
        """They are the same in a record and in its export."""
        return tuple(round(level, 7) for _, rows in self.shots for level in sorted(rows[:, 0]))


def history(sources: Iterable[Source], part: str | None = None) -> History:
    """With `part`, the sources that name another are left out."""
    return _history(list(map(_reduced, sources)), part)


def history_of_files(
    files: Sequence[File], reading: ReadFlags, told: Conditions, part: str | None, cores: int = 1
) -> History:
    """Each process holds one file at a time."""
    batches = [files[first : first + _BATCH] for first in range(0, len(files), _BATCH)]
    children = min(cores - 1, len(files) // _FILES_FOR_A_CHILD)
    read = shared_map(partial(_read, reading, told), batches, children)
    found = _history([test for batch in read for test in batch], part)
    if unread := [name for file in files for name in file.beside]:
        remark = f"Tables in a folder of records count only if they are named. Not read: {', '.join(unread)}."
        return replace(found, remarks=[*found.remarks, remark])
    return found


def _read(reading: ReadFlags, told: Conditions, files: Sequence[File]) -> list[_Test]:
    return [_reduced(source) for file in files for source in file.read(reading, told)]


def _history(every: list[_Test], part: str | None) -> History:
    longest = {test.identity: test for test in sorted(every, key=lambda test: test.events)}
    recorded = {test.levels for test in every if test.events}
    tests = [
        test for test in longest.values() if test.events or not test.shots or test.levels not in recorded
    ]
    tests.sort(key=lambda test: test.source.time)
    copies = len(every) - len(tests)
    remarks = [f"{copies} of the files repeat others, and count once."] * (copies > 0)
    if len(tests) > 1 and not all(test.events for test in tests):
        remarks.append("A table is dated, and so put in order, by when its file was last saved.")
    part, tests = _of_one_part(tests, part, remarks)
    lots = _lots(tests, remarks)
    return History(part, lots, list(_charts(lots)), remarks, any(test.source.is_simulated for test in tests))


def _reduced(source: Source) -> _Test:
    ohms = [each.ohm for each in source.resistances if 0 < each.ohm < math.inf]
    shots = [found for series in source.series if (found := _shots(series, source.is_simulated))]
    bare = replace(source, series=(), resistances=(), deviations=(), session=None, table=None)
    if source.session:
        return _Test(bare, source.session.id, len(source.session.events), ohms, shots)
    # The groups of one file share its digest.
    lines = source.table and min([*source.table.lines, *source.table.resistances_ohm], default=0)
    return _Test(bare, f"{source.digest} {lines}", 0, ohms, shots)


def _shots(series: Series, is_simulated: bool) -> tuple[Like, Array] | None:
    """Of a sensitivity test, or of an acceptance's pulses."""
    unit = "A" if series.is_fixed else series.unit
    if "all-fire" not in series.can_show or not series.width_s or unit not in QUANTITIES:
        return None

    def level(trial: Trial) -> float:
        return trial.measured.get("A" if unit == "A" else "W", 0) * (
            series.width_s or 0 if unit == "J" else 1
        )

    rows = [
        (
            level(trial),
            trial.count * (trial.outcome is Outcome.FIRE),
            trial.count,
            trial.time_to_function_s or math.nan,
        )
        for trial in series.trials
        if trial.outcome in (Outcome.FIRE, Outcome.NO_FIRE) and level(trial) > 0
    ]
    if not rows:
        return None
    level_A = median(row[0] for row in rows) if series.is_fixed else None
    return Like(is_simulated, series.temperature_C, series.width_s, unit, level_A), np.array(rows)


def _of_one_part(tests: list[_Test], part: str | None, remarks: list[str]) -> tuple[str | None, list[_Test]]:
    parts = grouped_by([test.source for test in tests], lambda source: source.part)
    if part is None and len(parts) > 1:
        raise InputError(f"The files are of different parts: {listed(parts)}. Choose one with --part.")
    if part is None:
        if parts and (unnamed := sum(not test.source.part for test in tests)):
            remarks.append(f"{unnamed} of the files name no part, and were taken to be of this one.")
        return next(iter(parts), None), tests
    chosen = [test for test in tests if folded(test.source.part or "") == folded(part)]
    if not chosen:
        raise InputError(f'No file names the part "{part}". They name {listed(parts) or "none"}.')
    if len(chosen) < len(tests):
        remarks.append(f"{len(tests) - len(chosen)} of the files do not name this part, and are left out.")
    return part, chosen


def _lots(tests: list[_Test], remarks: list[str]) -> list[Lot]:
    """In the order of their first tests. Conditions take the name of the first test that had them."""
    names = {folded(test.source.lot or test.source.name) for test in tests}
    if by_file := len(names) == 1 and len(tests) > 1:
        remarks.append("The files all name one lot, so each is charted by itself.")
    lots: dict[str, Lot] = {}
    likes: list[Like] = []

    def first_like(like: Like) -> Like:
        if (known := next(filter(like.matches, likes), None)) is None:
            likes.append(like)
        return known or like

    for test in tests:
        source = test.source
        name = source.name if by_file else source.lot or source.name
        lot = lots.setdefault(folded(name), Lot(name, source.time))
        lot.files.append(source.name)
        lot.ohms[first_like(Like(source.is_simulated, source.temperature_C))] += test.ohms
        for like, rows in test.shots:
            lot.shots[first_like(like)].append(rows)
    return list(lots.values())


def _charts(lots: Sequence[Lot]) -> Iterator[Chart]:
    points: dict[tuple[str, str, Like], list[Point]] = defaultdict(list)
    reference: dict[Like, float] = {}
    for lot in lots:
        for like, ohms in lot.ohms.items():
            if len(ohms) >= _FEWEST_READINGS:
                error = np.std(ohms, ddof=1) / np.mean(ohms) / math.sqrt(len(ohms))
                points["resistance", "ohm", like].append(
                    Point(lot.name, len(ohms), math.log(np.mean(ohms)), error)
                )
        for like, parts in lot.shots.items():
            rows = np.concatenate(parts)
            if like.level_A is None:
                for quantity, point in _curve(lot.name, rows):
                    points[quantity, like.unit or "", like].append(point)
            if len(timed := rows[rows[:, 3] > 0]) > _FEWEST_READINGS:
                level = reference.setdefault(like, float(f"{np.median(timed[:, 0]):.3g}"))
                at = "" if like.level_A else f" at {format_quantity(level, like.unit)}"
                points[f"time to function{at}", "s", like].append(_time(lot.name, timed, level))
    for (quantity, unit, like), found in points.items():
        errors = [math.hypot(each.error, _LEAST_ERROR) for each in found]
        excesses = [math.hypot(each.excess or each.error, _LEAST_ERROR) for each in found]
        limits = control_limits([each.value for each in found], errors, excesses)
        yield Chart(
            quantity, unit, like, [replace(p, limits=each) for p, each in zip(found, limits, strict=True)]
        )


def _curve(lot: str, rows: Array) -> Iterator[tuple[str, Point]]:
    """The probit fit, with errors from the posterior, since a short test's usual ones are too small."""
    levels, fires, devices, _ = rows.T
    shots = read_shots(levels, fires, devices, "linear").grouped()
    if not shots.rises[0]:
        return
    curves, known = fit(shots), posterior(shots, PROBIT)
    mus, sigmas = known.draw(200, np.random.default_rng(0))
    mu = float(curves.mu[0]) if np.isfinite(curves.mu[0]) else float(np.median(mus))
    if mu > 0:
        yield "50 % level", Point(lot, shots.devices, math.log(mu), math.sqrt(np.mean((mus / mu - 1) ** 2)))
    if (sigma := float(curves.sigma[0])) > 0:
        ratios = np.log(sigmas / sigma)
        excess = np.quantile(ratios, _FAR_TAIL) / PROBIT.quantile(_FAR_TAIL)
        yield "σ", Point(lot, shots.devices, math.log(sigma), math.sqrt(np.mean(ratios**2)), max(excess, 0))


def _time(lot: str, rows: Array, level: float) -> Point:
    """The typical time at one level, from a line through the logarithms if the levels differ."""
    x, y = np.log(rows[:, 0] / level), np.log(rows[:, 3])
    terms = np.vander(x, 2 if np.ptp(x) > _SAME_LEVEL else 1, increasing=True)
    line = np.linalg.lstsq(terms, y, rcond=None)[0]
    variance = np.sum((y - terms @ line) ** 2) / (len(y) - terms.shape[1])
    return Point(lot, len(y), float(line[0]), math.sqrt(variance * np.linalg.inv(terms.T @ terms)[0, 0]))
