"""What `daq analyze` and `daq report` can add to a file's findings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from daq.cli.options.groups import share
from daq.config.options import DesignFlags, ModelFlags, ReadFlags, WidthPowerFlags
from daq.findings import Findings

ByGroupFlag = Annotated[
    bool, typer.Option("--by-group", help="Analyse each lot, width and temperature of a table by itself.")
]


@dataclass(frozen=True)
class FurtherFlags:
    at: Annotated[
        list[str] | None, typer.Option(metavar="LEVEL", help="Add the probability of firing at this level.")
    ] = None
    probability: Annotated[
        list[float] | None,
        typer.Option(metavar="P", parser=share, help="Add the level at which this share fires."),
    ] = None
    links: Annotated[bool, typer.Option("--links", help="Add probit, logit and Weibull side by side.")] = (
        False
    )
    region: Annotated[bool, typer.Option("--region", help="Add the joint confidence region of μ and σ.")] = (
        False
    )
    distribution_free: Annotated[
        bool, typer.Option("--distribution-free", help="Add the curve that assumes no model.")
    ] = False
    dixon_mood: Annotated[bool, typer.Option("--dixon-mood", help="Add the Dixon–Mood analysis.")] = False
    langlie: Annotated[bool, typer.Option("--langlie", help="Add Langlie's analysis.")] = False


def analysis_of(
    file: Path,
    by_group: bool,
    further: FurtherFlags,
    reading: ReadFlags,
    model: ModelFlags,
    design: DesignFlags,
    width_power: WidthPowerFlags,
) -> Findings:
    from daq.findings.go_no_go.groups import groups_findings
    from daq.sources import file_findings, findings_by_group

    if not (by_group and (groups := findings_by_group(file, reading, model, design))):
        findings = file_findings(file, reading, model, design, width_power)
        return _joined(findings, *_further_findings(findings, file, further))
    added = []
    for name, group in groups.items():
        found, values = _further_findings(group, file, further)
        groups[name] = replace(group, values={**group.values, **values})
        added += [_of_group(name, each) for each in found]
    return _joined(groups_findings(groups), added, {})


def _of_group(name: str, findings: Findings) -> Findings:
    return replace(
        findings,
        sentence=f"{name}: {findings.sentence}",
        in_plain_words=f"{name}: {findings.answer}",
        tables=[replace(table, title=f"{name}: {table.title}") for table in findings.tables],
        plots=(),
    )


def _joined(first: Findings, added: Sequence[Findings], values: Mapping[str, Any]) -> Findings:
    """A line of the answer, and of the method, for each analysis. What was asked for comes first."""
    every = [first, *added]
    return replace(
        first,
        sentence="\n".join(each.sentence for each in every),
        in_plain_words="\n".join(each.answer for each in (*added, first)),
        method="\n".join(dict.fromkeys(each.method for each in every if each.method)),
        values={**first.values, **values},
        tables=[table for each in (*added, first) for table in each.tables],
        plots=[plot for each in every for plot in each.plots],
        warnings=[warning for each in every for warning in each.warnings],
    )


def _further_findings(
    findings: Findings, file: Path, flags: FurtherFlags
) -> tuple[list[Findings], dict[str, Any]]:
    """The findings that the flags add, and their fields in the JSON."""
    if flags == FurtherFlags():
        return [], {}
    from daq.findings.go_no_go.classic import dixon_mood_findings, langlie_findings
    from daq.findings.go_no_go.models import free_curve_findings, links_findings, region_findings
    from daq.findings.go_no_go.points import level_findings, probability_findings
    from daq.sources import require_go_no_go

    only_points = replace(flags, at=None, probability=None) == FurtherFlags()
    test, unit = require_go_no_go(findings, file, or_timed=only_points)
    analyses = {
        "links": links_findings,
        "region": region_findings,
        "distribution_free": free_curve_findings,
        "dixon_mood": dixon_mood_findings,
        "langlie": langlie_findings,
    }
    single = {name: analysis(test.data) for name, analysis in analyses.items() if getattr(flags, name)}
    at = [probability_findings(test.data, unit.parse(level, "--at")) for level in flags.at or ()]
    points = [level_findings(test.data, probability) for probability in flags.probability or ()]
    lists = {
        name: [each.values for each in found] for name, found in (("at", at), ("points", points)) if found
    }
    return [*single.values(), *at, *points], {name: each.values for name, each in single.items()} | lists
