"""`daq next`: the next level of a test that is run by hand."""

from typing import Annotated

import typer

from daq.cli.options.groups import FileArgument, share, with_option_groups
from daq.cli.options.output import JsonFlag
from daq.config.options import DesignFlags, ReadFlags
from daq.errors import InputError


@with_option_groups
def command(
    file: FileArgument,
    *,
    interactive: Annotated[
        bool,
        typer.Option(
            "--interactive", "-i", help="Ask for each shot, and add it to FILE. Run it again to resume."
        ),
    ] = False,
    as_json: JsonFlag = False,
    design: DesignFlags,
    scale: Annotated[
        str | None,
        typer.Option(metavar="linear|log10", help="The scale on which the design steps. [default: linear]"),
    ] = None,
    reliability: Annotated[
        float, typer.Option(metavar="R", parser=share, help="Of the running estimate, and of --stop-within.")
    ] = 0.999,
    confidence: Annotated[
        float, typer.Option(metavar="C", parser=share, help="Of the running estimate, and of --stop-within.")
    ] = 0.95,
    reading: ReadFlags,
) -> None:
    """Give the next level of a test that is run by hand.

    With --interactive it asks for each shot's level and result (a fire, a no-fire or a dud, with any serial
    number), and shows the estimate so far. It notes the design in FILE, so that it need be given only once.
    Fix the number of devices or --stop-within beforehand: to stop when a bound looks good overstates it.

    A bare number in an option is in the unit that FILE is written in. An empty FILE gives the first level.
    """
    from daq.sources.hand_test import HandTest
    from daq.terminal.by_hand import print_next, run_by_hand

    if interactive and as_json:
        raise InputError("--interactive asks questions, so it cannot print only JSON. Leave one of them out")
    test = HandTest(file, reading, design, scale and scale.lower(), reliability, confidence)
    if interactive:
        run_by_hand(test)
    else:
        print_next(test, as_json)
