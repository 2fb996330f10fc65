"""`daq analyze`: the findings of a record or a table."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from daq.cli.options.groups import FileArgument, with_option_groups
from daq.cli.options.output import JsonFlag, PlotsFlag
from daq.config.options import DesignFlags, ModelFlags, ReadFlags, WidthPowerFlags
from daq.findings import Findings
from daq.terminal.findings import print_findings, write_plots
from daq.terminal.json_output import print_json


@dataclass(frozen=True)
class FurtherFlags:
    at: Annotated[
        list[str] | None, typer.Option(metavar="LEVEL", help="Add the probability of firing at this level.")
    ] = None
    probability: Annotated[
        list[float] | None, typer.Option(metavar="P", help="Add the level at which this share fires.")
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


@with_option_groups
def command(
    file: FileArgument,
    *,
    as_json: JsonFlag = False,
    plots: PlotsFlag = None,
    by_group: Annotated[
        bool, typer.Option("--by-group", help="Analyse each lot, width and temperature of a table by itself.")
    ] = False,
    model: ModelFlags,
    further: FurtherFlags,
    design: DesignFlags,
    reading: ReadFlags,
    width_power: WidthPowerFlags,
) -> None:
    """Analyse a record, a go/no-go table or a width/power table.

    Give a table's --design and its settings for a bound that is calibrated to that design. A bare number
    in an option is in the unit that FILE is written in.
    """
    from daq.findings.go_no_go.groups import groups_findings
    from daq.sources import file_findings, findings_by_group

    if by_group and (groups := findings_by_group(file, reading, model, design)):
        extras = {name: _further_findings(group, file, further) for name, group in groups.items()}
        findings = groups_findings(
            {
                name: replace(group, values={**group.values, **extras[name][1]})
                for name, group in groups.items()
            }
        )
        added = [
            replace(each, sentence=f"{name}: {each.sentence}", plots=())
            for name, (found, _) in extras.items()
            for each in found
        ]
        values: dict[str, Any] = {}
    else:
        findings = file_findings(file, reading, model, design, width_power)
        added, values = _further_findings(findings, file, further)
    if as_json:
        print_json({**findings.values, **values})
    else:
        print_findings(findings)
        for each in added:
            print()
            print_findings(each)
    write_plots(replace(findings, plots=[plot for each in (findings, *added) for plot in each.plots]), plots)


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
