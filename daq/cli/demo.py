"""`daq demo`: simulators, broker and service in one go."""

import itertools
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.options.output import MethodFlag
from daq.cli.simulate import DEFAULT_SEED, FaultOption, RoughOption, SeedOption
from daq.errors import InputError

if TYPE_CHECKING:
    from daq.config.specification import Specification

# In real time, which sets the clock for a plan with long dwells.
_LONGEST_STIMULUS_S = 0.5
_USUAL_PLAN = "neyer"


def command(
    plan: Annotated[
        str, typer.Option(metavar="NAME", help="A plan that daq init writes, or a plan file.")
    ] = _USUAL_PLAN,
    seed: SeedOption = DEFAULT_SEED,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for its files. [default: a new demo-N]")
    ] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="URL", help="An MQTT broker, in place of the built-in one.")
    ] = None,
    fault: FaultOption = None,
    speed: Annotated[
        float | None, typer.Option(min=1, max=1000, metavar="N", help="Of the bench's clock; 1 is real time.")
    ] = None,
    exit_at_end: Annotated[
        bool, typer.Option("--exit", help="Quit when the session ends, and leave no live page up.")
    ] = False,
    rough: RoughOption = False,
    spec: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Qualify a lot: airbag, one-amp, or a specification file."),
    ] = None,
    with_method: MethodFlag = False,
) -> None:
    """Run a session on a simulated bench. It needs no setup.

    It starts the simulators, an MQTT broker and the live page, and writes a record and a report. With --spec
    it runs every plan of a specification, and ends with the document that is signed.
    """
    import tomlkit

    from daq.bench.bench import Bench, Confirmation
    from daq.config.bench import BenchFile, parse_bench, read_bench
    from daq.config.examples import SIMULATED_BENCH, example_plan, example_specification
    from daq.config.specification import read_specification
    from daq.monitor.broker import embedded_broker
    from daq.monitor.event_loop import run_loop
    from daq.procedures import parse_plan, read_plan
    from daq.qualification.planning import Planner, by_file_name, findings_of
    from daq.service.admission import vet
    from daq.service.hands import Hands
    from daq.simulated_bench import at_addresses, on_free_ports, operated_simulators, spec_of, with_lot
    from daq.terminal.findings import print_findings
    from daq.terminal.foreground import run_in_foreground
    from simulators.checks import check_spec

    if spec and plan != _USUAL_PLAN:
        raise InputError("A specification makes its own plans. Give --spec or --plan, not both.")
    folder = out or next(path for n in itertools.count(1) if not (path := Path(f"demo-{n}")).exists())
    bench_path, truth, document_path = (
        folder / "bench.toml",
        folder / "truth.jsonl",
        folder / "qualification.pdf",
    )
    bench_text = on_free_ports(SIMULATED_BENCH.read_text(encoding="utf-8"))
    bench = Bench(BenchFile(bench_path, "", parse_bench(bench_text, SIMULATED_BENCH)))
    specification, texts = None, {}
    if spec:
        specification = read_specification(
            Path(spec) if spec.endswith(".toml") else example_specification(spec)
        )
        bench_text = with_lot(bench_text, specification.lot())
        planner = Planner(specification, bench.config, f"Demo lot {seed}", partial(vet, bench))
        tests = by_file_name(planner.tests())
        texts = {folder / name: planner.text(test) for name, test in tests.items()}
        sessions = [
            (parse_plan(text, path), path.with_suffix(".daq"), path.with_suffix(".html"))
            for path, text in texts.items()
        ]
    else:
        plan_file = read_plan(Path(plan) if plan.endswith(".toml") else example_plan(plan))
        vet(bench, plan_file)
        sessions = [(plan_file, folder / "session.daq", folder / "report.html")]
    records = [record for _, record, _ in sessions]
    for path in (*records, truth, bench_path, *texts, *([document_path] if spec else [])):
        if path.exists():
            raise InputError(f"{path} exists, and is never overwritten. Choose another folder with --out.")

    document = tomlkit.parse(bench_text)
    longest_s = max((each.plan.limits.max_width_s for each, _, _ in sessions if each.plan.limits), default=0)
    document["clock_speed"] = speed or max(
        document["clock_speed"], min(longest_s / _LONGEST_STIMULUS_S, 1000)
    )
    document["mqtt"] = {"url": broker or "mqtt://127.0.0.1", "remote_commands": True}
    draft = parse_bench(tomlkit.dumps(document), "the demo's bench")
    try:
        check_spec(spec_of(draft, seed, fault or ()))
    except ValueError as error:
        raise InputError(str(error)) from None

    title = f"Simulated {'rough ' * rough}bench, " + (f"specification {spec}" if spec else f"plan {plan}")

    async def run_sessions(addresses: dict[str, str], hands: Hands) -> int:
        async with AsyncExitStack() as stack:
            url = broker or await stack.enter_async_context(embedded_broker())
            document["mqtt"] = {"url": url, "remote_commands": True}
            bench_path.write_text(at_addresses(tomlkit.dumps(document), addresses), encoding="utf-8")
            print(f"{title}, seed {seed}.\nMQTT broker: {url}", flush=True)
            for plan_file, record, report in sessions:
                if status := await run_in_foreground(
                    Bench(read_bench(bench_path)),
                    plan_file,
                    record,
                    Confirmation("demo", typed=False),
                    report=report,
                    seed=seed,
                    linger=not (exit_at_end or spec),
                    hands=hands,
                    with_method=with_method,
                ):
                    return status
            return 0

    folder.mkdir(parents=True, exist_ok=True)
    for path, text in {bench_path: tomlkit.dumps(document), **texts}.items():
        path.write_text(text, encoding="utf-8")
    if specification:
        print_findings(findings_of(specification, tests), with_method=with_method)
        print()
    arguments = [f"--seed={seed}", f"--truth={truth}", *(f"--fault={each}" for each in fault or ())]
    with operated_simulators(bench_path, [*arguments, "--rough"] if rough else arguments) as (
        addresses,
        operate,
    ):
        status = run_loop(run_sessions(addresses, Hands(operate)))
    if specification and not _qualifies(specification, records, document_path, with_method):
        status = 1
    raise typer.Exit(status)


def _qualifies(specification: "Specification", records: list[Path], out: Path, with_method: bool) -> bool:
    from daq.qualification.document import document_of, findings_of
    from daq.qualification.judgement import Verdict
    from daq.qualification.lot import qualify
    from daq.qualification.records import read_record
    from daq.report.document import write_document
    from daq.terminal.findings import print_findings

    found = qualify(specification, [read_record(path, path.name) for path in records if path.exists()])
    write_document(out, document_of(found))
    print()
    print_findings(findings_of(found), with_method=with_method)
    print(f"\nDocument: {out}")
    return found.verdict is Verdict.PASS
