"""The plans that a specification needs on a bench, each with the reason for its choice."""

import math
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any
from unicodedata import normalize

import tomlkit

from daq.bench.limits import Limits
from daq.config.bench import BenchConfig
from daq.config.specification import FiringRequirement, Requirement, ResistanceRequirement, Specification
from daq.config.text import printable
from daq.config.units import degrees, format_quantity, parse_quantity
from daq.errors import InputError
from daq.findings import Findings, Table
from daq.findings.wording import count
from daq.procedures import PlanFile, parse_plan
from daq.qualification.guesses import ROOM_C, Guess, guess, limit_A, over_dc
from daq.stats.demonstration import trials_needed

# Raises InputError if the bench cannot run a plan.
Vet = Callable[[PlanFile], None]
Tables = dict[str, dict[str, Any]]

# By the count of devices: the σ that a lot must lie inside a limit of 0.999 at 95 % for nine tests in ten to
# pass. From benchmarks/qualification_risk.py.
_ROOM_NEEDED = {30: 5.6, 40: 4.0, 50: 3.2, 60: 2.6, 80: 2.2, 100: 1.9}
_USUAL_DEVICES = 40
_FEWEST_TIMED = 30
_SURVEY_DEVICES = 30
# The times say nothing of T for a bridge that has settled long before it.
_LEAST_TAU_FOR_TIMES = 0.5
_QUANTITIES = {"A": "current", "W": "power", "J": "energy"}


@dataclass(frozen=True)
class PlannedTest:
    """`tables` are those of its plan that are the procedure's own."""

    requirements: tuple[Requirement, ...]
    method: str
    why: str
    procedure: str
    tables: Tables

    @property
    def devices(self) -> int:
        return int(self.tables["test"]["devices"])

    @property
    def temperature_C(self) -> float:
        return _temperature_C(self.requirements[0])


class Planner:
    def __init__(self, specification: Specification, bench: BenchConfig, lot: str, vet: Vet) -> None:
        self._specification, self._bench, self._lot, self._vet = specification, bench, lot, vet
        self._part, requirements = specification.part, specification.requirements
        self._firing = [each for each in requirements if isinstance(each, FiringRequirement)]
        self._windows = [each for each in requirements if isinstance(each, ResistanceRequirement)]
        part = self._part
        low_ohm = part.min_resistance_ohm or min(filter(None, (w.min_ohm for w in self._windows)), default=0)
        high_ohm = part.max_resistance_ohm or max(filter(None, (w.max_ohm for w in self._windows)), default=0)
        no_fires = [each for each in self._firing if each.side < 0]
        needs = {
            'time_constant = "500 us", the longest in a lot': part.time_constant_s,
            'min_resistance = "1.7 ohm"': low_ohm,
            'max_resistance = "2.3 ohm"': high_ohm,
            'rated_no_fire_current = "400 mA"': part.rated_no_fire_current_A or no_fires,
        }
        if missing := [example for example, value in needs.items() if not value]:
            fix = "part.{}: missing, and a plan needs it. Add it to [part], such as {}"
            raise specification.refuse([fix.format(each.split()[0], each) for each in missing])
        if low_ohm >= high_ohm:
            raise specification.refuse(["part: min_resistance is not below max_resistance. Swap them"])
        self._window_ohm, self._tau_s = (low_ohm, high_ohm), part.time_constant_s or 0.0
        # The meter's current flows for long, so a rating for a short pulse is turned into a steady one.
        self._rated_A = part.rated_no_fire_current_A or min(
            (each.current_A or limit_A(each, high_ohm)) / max(over_dc(each, self._tau_s), 1)
            for each in no_fires
        )

    def tests(self) -> list[PlannedTest]:
        tests = self._joined([self._first_that_runs(each, self._ways(each)) for each in self._firing])
        for window in self._windows:
            if not (window.reliability is None and any(window.holds_at(t.temperature_C) for t in tests)):
                tests.insert(0, self._first_that_runs(window, iter([self._survey(window)])))
        return tests

    def text(self, test: PlannedTest) -> str:
        part, low, high = self._part, *self._window_ohm
        notes = [*(f"{each.name}: {each.in_words}." for each in test.requirements), test.why]
        lines = [line for note in notes for line in textwrap.wrap(printable(" ".join(note.split())), 108)]
        device = {
            "min_resistance": _written(low, "ohm"),
            "max_resistance": _written(high, "ohm"),
            "rated_no_fire_current": _written(self._rated_A, "A", 3),
            "time_constant": _written(self._tau_s, "s"),
        }
        waits_s = [
            (each.time_limit_s or 0) - each.width_s for each in self._firing if each in test.requirements
        ]
        if (delay_s := max([part.max_function_delay_s or 0, *waits_s])) > 0:
            device["max_function_delay"] = _written(delay_s, "s")
        lot = {"name": self._lot, "part": part.number, "ambient": f"{test.temperature_C:.6g} °C"}
        tables: Tables = {"lot": lot, "device": device | test.tables.get("device", {})}
        tables |= {name: table for name, table in test.tables.items() if name != "device"}
        return "".join(f"# {line}\n" for line in lines) + tomlkit.dumps(
            {"format": 1, "procedure": test.procedure, **tables}
        )

    def _first_that_runs(self, requirement: Requirement, ways: Iterator[PlannedTest]) -> PlannedTest:
        objections: list[str] = []
        key = f"requirement[{self._specification.requirements.index(requirement) + 1}]"
        if getattr(requirement, "time_limit_s", None) and not self._bench.scope.sensor:
            problem = (
                "the bench has no output sensor, so it cannot measure this. Add scope.sensor to the bench"
            )
            raise self._specification.refuse([f"{key}.max_time_to_function: {problem}"])
        for test in ways:
            try:
                self._vet(parse_plan(self.text(test), f"its {test.method}"))
            except InputError as error:
                objections.append(str(error).splitlines()[0])
            else:
                instead = f"This bench cannot run {objections[0]} " if objections else ""
                return replace(test, why=instead + test.why)
        raise self._specification.refuse([f"{key}: this bench cannot run {objections[0]}"])

    def _ways(self, requirement: FiringRequirement) -> Iterator[PlannedTest]:
        """The one that takes the fewest devices first."""
        expected = guess(
            requirement, self._specification, self._tau_s, math.sqrt(math.prod(self._window_ohm))
        )
        ways = [self._sensitivity(requirement, expected, is_timed=False)]
        if getattr(requirement, "timed", False):
            if not self._bench.scope.sensor:
                ways[0] = replace(ways[0], why=f"{ways[0].why} A timed test would need an output sensor.")
            elif self._tau_s < _LEAST_TAU_FOR_TIMES * requirement.deciding_width_s:
                ways[0] = replace(
                    ways[0], why=f"{ways[0].why} The bridge is too fast for a timed test to gain."
                )
            else:
                ways.insert(0, self._sensitivity(requirement, expected, is_timed=True))
        # An acceptance sets its pulse by the current alone.
        if requirement.side < 0 or requirement.current_A:
            trials = self._count(requirement, ways[0].devices)
            ways.insert(0 if trials.devices <= ways[0].devices else len(ways), trials)
        return iter(ways)

    def _sensitivity(self, requirement: FiringRequirement, expected: Guess, *, is_timed: bool) -> PlannedTest:
        width_s, (low_ohm, high_ohm) = requirement.deciding_width_s, self._window_ohm
        unit = "W" if is_timed and requirement.energy_J else next(iter(requirement.limits))
        ohm = math.sqrt(low_ohm * high_ohm)
        # A power takes the most current in the lowest resistance.
        stretch = 1.0 if unit == "A" else math.sqrt(ohm / low_ohm)
        most_A = min(
            self._ceiling_A, stretch * max(expected.high_A + 6 * expected.sigma_A, limit_A(requirement, ohm))
        )
        high_A = min(expected.high_A, max(0.99 * most_A / stretch, 1.2 * expected.low_A))
        middle_A = math.sqrt(expected.low_A * high_A)

        def level(current_A: float) -> float:
            return current_A if unit == "A" else current_A**2 * ohm * (width_s if unit == "J" else 1)

        sigma = level(middle_A + expected.sigma_A / 2) - level(middle_A - expected.sigma_A / 2)
        design: dict[str, Any] = (
            {"name": "timed"} if is_timed else {"name": "bayes", "target": requirement.kind}
        )
        design |= {"low": _written(level(expected.low_A), unit, 3), "high": _written(level(high_A), unit, 3)}
        design["sigma_guess"] = _written(sigma, unit, 2)
        devices, outlook = _devices_for(expected.room, is_timed)
        trials = trials_needed(requirement.reliability, 0, requirement.confidence)
        why = f"A count of trials would take {trials:,} devices." if trials > devices else ""
        why += " The specification allows the times to function to be used." * is_timed
        test = {"devices": devices, "quantity": _QUANTITIES[unit], "width": _written(width_s, "s")}
        test |= {"reliability": requirement.reliability, "confidence": requirement.confidence}
        limits = {
            "max_current": _written(most_A, "A", 3),
            "max_width": _written(width_s * (1 + is_timed), "s"),
        }
        method = "timed test" if is_timed else "sensitivity test"
        tables: Tables = {"limits": limits, "test": test, "design": design}
        return PlannedTest((requirement,), method, f"{why} {outlook}".strip(), "go-no-go", tables)

    def _count(self, requirement: FiringRequirement, instead_of: int) -> PlannedTest:
        devices, width = (
            trials_needed(requirement.reliability, 0, requirement.confidence),
            requirement.width_s,
        )
        power_W = requirement.power_W or (requirement.energy_J or 0) / width
        given = (("current", requirement.current_A, "A"), ("power", power_W, "W"))
        half = {key: _written(level, unit) for key, level, unit in given if level}
        if requirement.side < 0:
            half["dwell"] = _written(width, "s")
        else:
            within_s = requirement.time_limit_s or width + (self._part.max_function_delay_s or 1e-3)
            half |= {
                "width": _written(width, "s"),
                "max_time_to_function": _written(within_s, "s"),
            }
        needed_A = limit_A(requirement, self._window_ohm[0]) * (1.01 + self._bench.limits.uncertainty)
        tables: Tables = {
            "limits": {
                "max_current": _written(min(needed_A, self._ceiling_A), "A"),
                "max_width": _written(width, "s"),
            },
            "test": {"devices": devices, "confidence": requirement.confidence},
            requirement.kind.replace("-", "_"): half,
        }
        why = f"It takes {devices:,} devices with no failure, and assumes no curve."
        why += f" A sensitivity test would take {instead_of}." * (devices <= instead_of)
        return PlannedTest((requirement,), "count of trials", why, "acceptance", tables)

    def _joined(self, tests: list[PlannedTest]) -> list[PlannedTest]:
        """Where heating does not change a device, the survivors of a dwell can take an all-fire pulse."""
        dwell, pulse = (
            next((t for t in tests if half in t.tables), None) for half in ("no_fire", "all_fire")
        )
        if not (dwell and pulse and self._part.allows_repeated_exposure):
            return tests
        limits = {
            key: max(
                (each.tables["limits"][key] for each in (dwell, pulse)),
                key=lambda text: parse_quantity(text, unit),
            )
            for key, unit in (("max_current", "A"), ("max_width", "s"))
        }
        tables = {
            "device": {"allows_repeated_exposure": True},
            "limits": limits,
            "test": max(dwell, pulse, key=lambda each: each.devices).tables["test"],
            "no_fire": dwell.tables["no_fire"],
            "all_fire": pulse.tables["all_fire"] | {"temperature": f"{pulse.temperature_C:.6g} °C"},
        }
        why = "It assumes no curve, and the part allows each device to serve both requirements."
        both = replace(dwell, requirements=dwell.requirements + pulse.requirements, why=why, tables=tables)
        return [both if test is dwell else test for test in tests if test is not pulse]

    def _survey(self, window: ResistanceRequirement) -> PlannedTest:
        why = "It exposes no device, so these can go on to another test."
        return PlannedTest(
            (window,), "resistance survey", why, "resistance", {"test": {"devices": _SURVEY_DEVICES}}
        )

    @property
    def _ceiling_A(self) -> float:
        """Rounded down, so that it stays inside the bench's limits as it is written."""
        loop_ohm = self._window_ohm[1] + self._bench.limits.max_cable_resistance_ohm
        most_A = min(Limits(self._bench).current_ceilings_A(loop_ohm).values())
        step_A = 10 ** (math.floor(math.log10(most_A)) - 2)
        return float(math.floor(most_A / step_A + 1e-9) * step_A)


def _devices_for(room: float | None, is_timed: bool) -> tuple[int, str]:
    if room is None:
        devices = _USUAL_DEVICES
        outlook = "The count is a usual one: with part.dc_firing_current it would be fitted to the part."
    else:
        devices = next((devices for devices, needed in _ROOM_NEEDED.items() if needed <= room), 0)
        outlook = f"The part should lie {abs(room):.1f}σ {'inside' if room > 0 else 'outside'} the limit, so "
        if room <= 0:
            devices = _USUAL_DEVICES
            outlook += "expect it to fail. Check the limit, and part.dc_firing_current."
        else:
            outlook += "nine such tests in ten should pass." if devices else "even this many may not show it."
        devices = devices or max(_ROOM_NEEDED)
    return max(devices // 2, _FEWEST_TIMED) if is_timed else devices, outlook


def _temperature_C(requirement: Requirement) -> float:
    return ROOM_C if requirement.temperature_C is None else requirement.temperature_C


def _written(value: float, unit: str, digits: int = 6) -> str:
    """As a person would write it in a plan."""
    if unit == "s" and value >= 120 and value % 60:
        return f"{value:.{digits}g} {unit}"
    return format_quantity(value, unit, digits).replace("Ω", "ohm").replace("µ", "u")


def by_file_name(tests: Sequence[PlannedTest]) -> dict[str, PlannedTest]:
    """Numbered, since a requirement's name may leave nothing that a file system takes."""
    plain = (normalize("NFKD", test.requirements[0].name.casefold()) for test in tests)
    names = ("-".join(re.findall(r"[a-z0-9]+", re.sub(r"[\u0300-\u036f]", "", each)))[:40] for each in plain)
    return {
        f"{place}-{name or 'plan'}.toml": test
        for place, (name, test) in enumerate(zip(names, tests, strict=True), 1)
    }


_METHOD = (
    "A count of trials fires each device at the limit, and assumes no curve. A sensitivity test fires at "
    "levels around it and fits a curve, which takes far fewer devices. σ is the spread of the lot."
)


def findings_of(specification: Specification, tests: dict[str, PlannedTest]) -> Findings:
    plans = [
        {"file": name, "requirements": [each.name for each in test.requirements], "method": test.method}
        | {"devices": test.devices, "temperature_C": test.temperature_C, "why": test.why}
        for name, test in tests.items()
    ]
    rows = [
        [each.name, name, test.method, degrees(_temperature_C(each)), str(test.devices)]
        for name, test in tests.items()
        for each in test.requirements
    ]
    rows += [
        [each.name, "–", "measurement", "–", "in the other plans"]
        for each in specification.requirements
        if not any(each in test.requirements for test in tests.values())
    ]
    devices = sum(test.devices for test in tests.values() if test.procedure != "resistance")
    return Findings(
        sentence=f"It takes {count(len(tests), 'plan')}, and uses up {count(devices)}. "
        "Have a few spares, since a reject is replaced.",
        method=_METHOD,
        values={"part": specification.part.number, "devices": devices, "plans": plans},
        tables=[
            Table("Plans", ["Requirement", "Plan", "Method", "At", "Devices"], rows),
            Table("Why", ["", ""], [[name, test.why] for name, test in tests.items()]),
        ],
    )
