"""The verdict on one lot: each requirement of a specification, judged on all the files."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from daq.children import shared_map
from daq.config.specification import FiringRequirement, Requirement, ResistanceRequirement, Specification
from daq.errors import InputError
from daq.findings.wording import count, name_devices
from daq.qualification import severity
from daq.qualification.copies import without_copies
from daq.qualification.evidence import Series, Source
from daq.qualification.files import folded, grouped_by, listed
from daq.qualification.firing import judge_firing
from daq.qualification.judgement import Judgement, Verdict, worst
from daq.qualification.resistance import judge_resistance

# A child process takes as long to start as this many designs take to replay.
_REPLAYS_FOR_A_CHILD = 3


@dataclass(frozen=True)
class Qualification:
    specification: Specification
    lot: str | None
    sources: Sequence[Source]
    judged: Sequence[tuple[Requirement, Judgement]]
    deviations: Sequence[str]

    @property
    def verdict(self) -> Verdict:
        return worst(judgement.verdict for _, judgement in self.judged)

    @property
    def is_simulated(self) -> bool:
        return any(source.is_simulated for source in self.sources)

    @property
    def sentence(self) -> str:
        lot = f"{f'The lot “{self.lot}”' if self.lot else 'The lot'} of {self.specification.part.number}"
        failed, open_ = (
            "; ".join(
                requirement.name for requirement, judgement in self.judged if judgement.verdict is verdict
            )
            for verdict in (Verdict.FAIL, Verdict.NOT_SHOWN)
        )
        if failed:
            return (
                f"{lot} does not meet the specification. Failed: {failed}."
                + f" Not shown: {open_}." * bool(open_)
            )
        if open_:
            return f"{lot} is not shown to meet the specification. The tests leave open: {open_}."
        return f"{lot} meets the specification: {count(len(self.judged), 'requirement')}, all shown."

    @property
    def values(self) -> dict[str, Any]:
        part = self.specification.part
        return {
            "verdict": self.verdict,
            "part": part.number,
            "specification": part.specification,
            "lot": self.lot,
            "simulated": self.is_simulated,
            "requirements": [
                {"name": requirement.name, "kind": requirement.kind, "required": requirement.in_words}
                | {name: value for name, value in vars(judgement).items() if name != "plots"}
                for requirement, judgement in self.judged
            ],
            "deviations": self.deviations,
            "sources": [
                {"name": each.name, "lot": each.lot, "part": each.part, "simulated": each.is_simulated}
                | {"hash": each.digest}
                for each in self.sources
            ],
        }


def qualify(
    specification: Specification,
    files: Sequence[Source],
    *,
    lot: str | None = None,
    same_lot: bool = False,
    same_part: bool = False,
    cores: int = 1,
) -> Qualification:
    """`same_lot` and `same_part` are the user's word that files which name others belong here."""
    sources = without_copies(files)
    lots = grouped_by(sources, lambda source: source.lot)
    deviations = [
        *_other_parts(specification, sources, same_part),
        *_other_lots(lots, lot, same_lot),
        *(f"{source.name}: {deviation}" for source in sources for deviation in source.deviations),
    ]
    exposed = Counter(
        serial
        for source in sources
        for serial in {trial.serial for series in source.series for trial in series.trials if trial.serial}
    )
    if again := sorted(serial for serial, tests in exposed.items() if tests > 1):
        deviations.append(
            f"Exposed in more than one test, which may have changed them: {name_devices(again)}."
        )
    if unnamed := [source.name for source in sources if not source.lot]:
        deviations.append(f"No lot is named in {', '.join(unnamed)}.")
    judged = _judge_all(specification.requirements, sources, cores)
    return Qualification(specification, lot or " / ".join(lots) or None, sources, judged, deviations)


def _judge_all(
    requirements: Sequence[Requirement], sources: Sequence[Source], cores: int
) -> list[tuple[Requirement, Judgement]]:
    every = [series for source in sources for series in source.series]
    firing = [each for each in requirements if isinstance(each, FiringRequirement)]
    children = min(cores - 1, (_replays(firing, every) - 1) // _REPLAYS_FOR_A_CHILD)
    found = iter(shared_map(partial(judge_firing, as_run=every), firing, children))
    return [
        (each, judge_resistance(each, sources) if isinstance(each, ResistanceRequirement) else next(found))
        for each in requirements
    ]


def _replays(requirements: Sequence[FiringRequirement], every: Sequence[Series]) -> int:
    """They take nearly all the time. A design is replayed only where its test stands alone."""
    covering = (severity.covering(every, requirement) for requirement in requirements)
    return len({used[0].design for used in covering if len(used) == 1 and used[0].design})


def _other_parts(specification: Specification, sources: Sequence[Source], allowed: bool) -> list[str]:
    number, parts = specification.part.number, grouped_by(sources, lambda source: source.part)
    others = {name: files for name, files in parts.items() if folded(name) != folded(number)}
    if others and not allowed:
        raise InputError(
            f'The specification is for the part "{number}", and the files name a different part: '
            f"{listed(others)}. Leave those out or, if it is the same part, add --same-part."
        )
    return [f"Taken to be of this part, though named otherwise: {listed(others)}."] if others else []


def _other_lots(lots: dict[str, list[Source]], lot: str | None, allowed: bool) -> list[str]:
    if len({*map(folded, lots), *([folded(lot)] if lot else [])}) < 2:
        return []
    if not allowed:
        which = f'are not all of the lot "{lot}"' if lot else "are of different lots"
        raise InputError(
            f"The files {which}: {listed(lots)}. Give one lot's files or, if they are, add --same-lot."
        )
    return [f"Taken to be one lot, though named otherwise: {listed(lots)}."]
