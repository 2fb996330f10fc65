"""Findings of one table's lots, widths or temperatures, each analysed by itself."""

from collections.abc import Mapping
from dataclasses import replace

from daq.findings import Findings
from daq.findings.go_no_go.compare import comparison_findings, lots_table
from daq.findings.go_no_go.data import findings_of
from daq.findings.go_no_go.levels import GoNoGoFindings


def groups_findings(groups: Mapping[str, GoNoGoFindings]) -> Findings:
    """The groups side by side. Two are compared as well."""
    first = next(iter(groups.values()))
    shared = [each for each in first.warnings if all(each in other.warnings for other in groups.values())]
    own = [f"{name}: {each}" for name, one in groups.items() for each in one.warnings if each not in shared]
    notices = [f"{name}: {notice}" for name, group in groups.items() for notice in group.notices]
    sentences = [f"{name}: {group.statement}" for name, group in groups.items()]
    answers = [f"{name}: {group.answer}" for name, group in groups.items()]
    values: dict[str, object] = {
        "groups": [{"name": name, **group.values} for name, group in groups.items()],
        "comparison": None,
    }
    if len(groups) == 2 and "timed" not in first.values:
        comparison = comparison_findings(groups)
        notices = list(comparison.notices)
        sentences.append(comparison.statement)
        answers.append(comparison.answer)
        values["comparison"] = {key: value for key, value in comparison.values.items() if key != "lots"}
    return findings_of(
        "\n".join(sentences),
        first.method,
        values,
        tables=[lots_table(groups, "Group"), first.tables[-1]],
        plots=[
            replace(plot, name=f"group{number}-{plot.name}", caption=f"{name}: {plot.caption}")
            for number, (name, group) in enumerate(groups.items(), 1)
            for plot in group.plots
        ],
        warnings=[*(each for each in shared if each not in first.notices), *own],
        notices=notices,
        in_plain_words="\n".join(answers),
    )
