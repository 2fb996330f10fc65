"""`daq margin`: the safety margins against an exposure."""

from dataclasses import replace
from typing import Annotated

import typer

from daq.cli.options.groups import FileArgument, with_option_groups
from daq.cli.options.output import JsonFlag, MethodFlag
from daq.config.options import DesignFlags, ModelFlags, ReadFlags
from daq.terminal.findings import print_findings


@with_option_groups
def command(
    file: FileArgument,
    *,
    exposure: Annotated[
        str, typer.Option(metavar="LEVEL", help='What the device may meet, such as "50 mA".')
    ],
    as_json: JsonFlag = False,
    with_method: MethodFlag = False,
    model: ModelFlags,
    design: DesignFlags,
    reading: ReadFlags,
) -> None:
    """Say how far an exposure lies below the no-fire level.

    It gives two ratios: the no-fire level over the exposure, and the accepted risk over the bound on the
    probability of firing. The exit status is 0 whichever side the exposure is on.
    """
    from daq.findings.go_no_go.points import margin_findings
    from daq.sources import file_findings, require_go_no_go

    test, unit = require_go_no_go(file_findings(file, reading, model, design), file)
    margin = margin_findings(test.data, unit.parse(exposure, "--exposure"))
    sentence = " ".join([*test.notices, margin.sentence])
    whole = replace(
        margin,
        sentence=sentence,
        values={**test.values, **margin.values, "warnings": test.warnings, "sentence": sentence},
        method=f"{margin.method} {test.method}".strip(),
        tables=[*margin.tables, *test.tables],
        warnings=test.warnings,
        notices=test.notices,
    )
    print_findings(whole, as_json, with_method)
