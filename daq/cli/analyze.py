"""`daq analyze`: the findings of a record or a table."""

from daq.cli.options.analysis import ByGroupFlag, FurtherFlags, analysis_of
from daq.cli.options.groups import FileArgument, with_option_groups
from daq.cli.options.output import JsonFlag, MethodFlag, PlotsFlag
from daq.config.options import DesignFlags, ModelFlags, ReadFlags, WidthPowerFlags
from daq.terminal.findings import print_findings, write_plots


@with_option_groups
def command(
    file: FileArgument,
    *,
    as_json: JsonFlag = False,
    with_method: MethodFlag = False,
    plots: PlotsFlag = None,
    by_group: ByGroupFlag = False,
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
    findings = analysis_of(file, by_group, further, reading, model, design, width_power)
    print_findings(findings, as_json, with_method)
    write_plots(findings, plots)
