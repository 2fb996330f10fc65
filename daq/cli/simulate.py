"""`daq simulate`: serve a bench file's instruments."""

import json
import os
import signal
import sys
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from daq.errors import DaqError, InputError

if TYPE_CHECKING:
    from simulators import SimulatedBench

# Its demo is a middling one. One lot in twenty gives a bound that misses, and a few give a useless one.
DEFAULT_SEED = 3
SeedOption = Annotated[int, typer.Option(min=0, metavar="N", help="Chooses the simulated lot.")]
FaultOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KIND[:ROLE]@NUMBER",
        help="A fault to inject at a device, such as door-open@7. The number runs on from load to load: with "
        "40 positions, 41 is the first of the second load. May be repeated. The kinds: "
        "door-open, link-drop, late-reply, garbled-reply, hung-instrument, power-cycle, setting-clipped, "
        "scope-miss, scope-clipped, amp-saturate, relay-welded, route-welded, open-bridge, short, dud, "
        "fired-short. ROLE names the instrument, as in link-drop:meter@2.",
    ),
]
RoughOption = Annotated[
    bool, typer.Option("--rough", help="Add a real bench's blemishes: pick-up, hum, a bridge that warms.")
]
_READY = (
    "The simulators are ready, with fresh devices, until Ctrl-C. For more devices, start them again, or type "
    "here: door open, load 2, door close."
)


def command(
    bench: Annotated[Path, typer.Argument(help="A bench file whose addresses are on this computer.")],
    seed: SeedOption = DEFAULT_SEED,
    truth: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Append each real stimulus there.")
    ] = None,
    witness: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Append all else that the simulators see there.")
    ] = None,
    fault: FaultOption = None,
    until_input_ends: Annotated[bool, typer.Option(help="Quit when standard input closes.")] = False,
    answer: Annotated[bool, typer.Option(help="Answer each typed line on standard output.")] = False,
    rough: RoughOption = False,
    lot_of: Annotated[
        Path | None, typer.Option("--spec", metavar="FILE", help="Simulate the lot of this specification.")
    ] = None,
) -> None:
    """Serve a bench file's instruments as simulators, until Ctrl-C.

    Lines typed here are the operator's hands: door open, door close, key on, key off, load N, load dummy,
    temperature N (in °C), gain N (as a share of the rated one), hang ROLE, repair.
    """
    from daq.config.bench import parse_bench, read_bench
    from daq.config.specification import read_specification
    from daq.simulated_bench import spec_of, with_lot
    from simulators import SimulatedBench

    file = read_bench(bench)
    config = (
        parse_bench(with_lot(file.text, read_specification(lot_of).lot()), bench) if lot_of else file.config
    )
    spec = spec_of(config, seed, fault or (), rough=rough)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        try:
            simulated = stack.enter_context(SimulatedBench(spec, truth, witness))
        except ValueError as error:
            raise InputError(f"{bench}: {error}") from None
        except OSError as error:
            if error.filename:
                raise
            raise DaqError(f"{bench}: {error}") from None
        print(json.dumps(simulated.addresses), flush=True)
        if not until_input_ends:
            print(_READY, file=sys.stderr)
        hands = threading.Thread(
            target=_operate, args=(simulated, sys.stdout if answer else sys.stderr), daemon=True
        )
        hands.start()
        while hands.is_alive() or not until_input_ends:
            time.sleep(0.05)


def _operate(simulated: "SimulatedBench", answers: TextIO) -> None:
    from daq.simulated_bench import DONE

    # As a shell's background job it may not read the terminal, and would be suspended for trying.
    with (
        suppress(OSError, AttributeError),
        open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as lines,
    ):
        if sys.platform != "win32" and lines.isatty() and os.tcgetpgrp(lines.fileno()) != os.getpgrp():
            return
        for line in lines:
            try:
                if line.strip():
                    simulated.operate(line.decode(errors="replace"))
                    print(DONE, file=answers, flush=True)
            except ValueError as error:
                print(error, file=answers, flush=True)
