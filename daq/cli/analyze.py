"""`daq analyze`: the findings of a record or a table."""

from daq.cli._findings import PlotsFlag, print_findings, write_plots
from daq.cli._flags import DesignFlags, FileArgument, ModelFlags, ReadFlags, WidthPowerFlags
from daq.cli._groups import with_option_groups
from daq.cli._output import JsonFlag


@with_option_groups
def command(
    file: FileArgument,
    *,
    as_json: JsonFlag = False,
    plots: PlotsFlag = None,
    model: ModelFlags,
    design: DesignFlags,
    reading: ReadFlags,
    width_power: WidthPowerFlags,
) -> None:
    """Analyse a record, a go/no-go table or a width/power table."""
    from daq.cli._sources import file_findings

    findings = file_findings(file, reading, model, design, width_power)
    print_findings(findings, as_json)
    write_plots(findings, plots)
