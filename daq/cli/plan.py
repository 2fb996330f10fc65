"""`daq plan`: the plans that a specification needs."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.options.output import JsonFlag, MethodFlag
from daq.cli.options.specification import SpecificationArgument, TimedFlag
from daq.errors import InputError

_UNNAMED = "Unnamed lot"


def command(
    spec: SpecificationArgument,
    bench: Annotated[Path, typer.Option(metavar="FILE", help="The bench that will run them.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the plans there.")] = None,
    lot: Annotated[str, typer.Option(metavar="NAME", help="The lot's name.")] = _UNNAMED,
    timed: TimedFlag = False,
    as_json: JsonFlag = False,
    with_method: MethodFlag = False,
) -> None:
    """Write the plans that a specification needs.

    It says how many devices they take. Without --out it writes nothing.
    """
    from daq.bench.bench import Bench
    from daq.config.bench import read_bench
    from daq.config.specification import read_specification
    from daq.qualification.planning import Planner, by_file_name, findings_of
    from daq.service.admission import vet
    from daq.terminal.findings import print_findings

    specification, the_bench = read_specification(spec), Bench(read_bench(bench))
    specification = specification.with_timed_test() if timed else specification
    if not 0 < len(lot.strip()) <= 200:
        raise InputError("--lot takes a name of 1 to 200 characters.")
    vet(the_bench, None)
    planner = Planner(specification, the_bench.config, lot, partial(vet, the_bench))
    tests = by_file_name(planner.tests())
    if out:
        plans = {out / name: planner.text(test).encode() for name, test in tests.items()}
        if taken := [
            str(path) for path, text in plans.items() if path.exists() and path.read_bytes() != text
        ]:
            raise InputError(
                f"{taken[0]} exists, and is never overwritten. Choose another folder with --out."
            )
        out.mkdir(parents=True, exist_ok=True)
        for path, text in plans.items():
            path.write_bytes(text)
    print_findings(findings_of(specification, tests), as_json, with_method)
    advice = f"Wrote them in {out}. Run each with daq run, and give the records to daq qualify."
    advice += " Name the lot first, in each plan's lot.name." * (lot == _UNNAMED)
    print(advice if out else "To write them, add --out DIR.", file=sys.stderr)
