"""`daq propose`: the lot's time constant, and the width/power plan that follows from it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options.groups import share
from daq.cli.options.output import JsonFlag, MethodFlag
from daq.errors import DaqError, InputError


def command(
    ramp_record: Annotated[Path, typer.Argument(help="The record of a ramp session.")],
    train_record: Annotated[
        Path, typer.Argument(help="The record of a pulse-train session on the same lot.")
    ],
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The bench that will run it. [default: the train's]")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Where to write the plan. [default: print it]")
    ] = None,
    devices_per_group: Annotated[
        int, typer.Option(min=1, max=1000, metavar="COUNT", help="For each of the ten groups.")
    ] = 3,
    confidence: Annotated[float, typer.Option(metavar="C", parser=share, help="Of the intervals.")] = 0.95,
    as_json: JsonFlag = False,
    with_method: MethodFlag = False,
) -> None:
    """Propose a width/power plan, from a ramp and a pulse train.

    It finds the lot's thermal time constant τ from the two records. The exit status is 1 if no plan fits the
    bench.
    """
    from daq.config.bench import load_bench, parse_bench
    from daq.config.text import printable
    from daq.procedures.proposal.findings import proposal_findings
    from daq.procedures.proposal.thermal_model import read_record, thermal_model
    from daq.procedures.pulse_train import PulseTrain
    from daq.procedures.ramp import Ramp
    from daq.terminal.findings import print_findings

    ramp, train = (
        read_record(ramp_record, Ramp, confidence),
        read_record(train_record, PulseTrain, confidence),
    )
    config = load_bench(bench) if bench else parse_bench(train.session.started.bench_text, train_record)
    findings = proposal_findings(
        ramp, train, thermal_model(ramp, train, confidence), config, devices_per_group
    )
    plan = findings.values["plan"]
    if plan and out:
        _write_new(out, plan)
    print_findings(findings, as_json, with_method)
    if plan is None:
        raise DaqError(f"No width/power plan fits this bench: {findings.values['reason']}.")
    if out:
        print(f"Wrote {out}", file=sys.stderr)
    elif not as_json:
        print(f"\nThe plan, which --out PLAN writes to a file:\n\n{printable(plan)}", end="")


def _write_new(path: Path, text: str) -> None:
    if path.exists() and (path.is_dir() or path.read_bytes() != text.encode("utf-8")):
        raise InputError(f"{path} exists, and is not overwritten. Give --out a new file's name")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode("utf-8"))
