"""`daq status`: what the bench is, and what it is doing."""

from daq.cli.options.operator import RunningBench
from daq.cli.options.output import JsonFlag
from daq.terminal.json_output import print_json


def command(bench: RunningBench = None, as_json: JsonFlag = False) -> None:
    """Show the running service's state, session and queue."""
    from daq.cli.options.operator import service_of
    from daq.config.text import printable
    from daq.config.units import format_quantity

    status = service_of(bench).ask("status")
    if as_json:
        print_json(status)
        return
    wait_s = status["misfire_wait_left_s"]
    progress = f"{status['devices_done']} of {status['devices_planned']} devices"
    lines = {
        "Bench": status["bench"] + (" (simulated)" if status["simulated"] else ""),
        "State": status["state_in_words"]
        + (f", for {format_quantity(wait_s, 's', 3)} more" if wait_s else ""),
        "Doubt": status["doubt"],
        "Session": status["session"]
        and f"{status['phase']}: {status['procedure']}, {status['lot']}, {progress}",
        "Record": status["record"],
        "Message": status["message"],
        "Estimate": status.get("answer", status["estimate"]),
        "Queued": ", ".join(status["queue"][1:]),
    }
    for label, text in lines.items():
        if text:
            print(f"{label + ':':<10}{printable(text)}")
