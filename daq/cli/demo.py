"""`daq demo`: simulators, broker and service in one go."""

import itertools
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.simulate import DEFAULT_SEED, FaultOption, RoughOption, SeedOption
from daq.errors import InputError

# In real time, which sets the clock for a plan with long dwells.
_LONGEST_STIMULUS_S = 0.5


def command(
    plan: Annotated[
        str, typer.Option(metavar="NAME", help="A plan that daq init writes, or a plan file.")
    ] = "neyer",
    seed: SeedOption = DEFAULT_SEED,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, a new demo-N folder.")] = None,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="In place of the built-in one.")] = None,
    fault: FaultOption = None,
    speed: Annotated[
        float | None, typer.Option(min=1, max=1000, metavar="N", help="Of the bench's clock; 1 is real time.")
    ] = None,
    exit_at_end: Annotated[bool, typer.Option("--exit", help="Quit when the session ends.")] = False,
    rough: RoughOption = False,
) -> None:
    """Run a session on a simulated bench, with a broker and the live page."""
    import tomlkit

    from daq.bench.bench import Bench, Confirmation
    from daq.config.bench import BenchFile, parse_bench, read_bench
    from daq.config.examples import SIMULATED_BENCH, example_plan
    from daq.monitor.broker import embedded_broker
    from daq.monitor.event_loop import run_loop
    from daq.procedures import read_plan
    from daq.service.admission import vet
    from daq.simulated_bench import at_addresses, on_free_ports, simulator_process, spec_of
    from daq.terminal.foreground import run_in_foreground
    from simulators.checks import check_spec

    plan_file = read_plan(Path(plan) if plan.endswith(".toml") else example_plan(plan))
    folder = out or next(path for n in itertools.count(1) if not (path := Path(f"demo-{n}")).exists())
    bench_path, record, truth = folder / "bench.toml", folder / "session.daq", folder / "truth.jsonl"
    for path in (record, truth, bench_path):
        if path.exists():
            raise InputError(f"{path} exists, and is never overwritten. Choose another folder with --out.")

    document = tomlkit.parse(on_free_ports(SIMULATED_BENCH.read_text(encoding="utf-8")))
    limits = plan_file.plan.limits
    for_dwells = min(limits.max_width_s / _LONGEST_STIMULUS_S, 1000) if limits else 1
    document["clock_speed"] = speed or max(document["clock_speed"], for_dwells)
    document["mqtt"] = {"url": broker or "mqtt://127.0.0.1", "remote_commands": True}
    draft = parse_bench(tomlkit.dumps(document), "the demo's bench")
    vet(Bench(BenchFile(bench_path, "", draft)), plan_file)
    try:
        check_spec(spec_of(draft, seed, fault or ()))
    except ValueError as error:
        raise InputError(str(error)) from None

    bench_kind = "rough bench" if rough else "bench"

    async def run_session(addresses: dict[str, str]) -> int:
        async with AsyncExitStack() as stack:
            url = broker or await stack.enter_async_context(embedded_broker())
            document["mqtt"] = {"url": url, "remote_commands": True}
            bench_path.write_text(at_addresses(tomlkit.dumps(document), addresses), encoding="utf-8")
            print(f"Simulated {bench_kind}, plan {plan}, seed {seed}.\nMQTT broker: {url}", flush=True)
            return await run_in_foreground(
                Bench(read_bench(bench_path)),
                plan_file,
                record,
                Confirmation("demo", typed=False),
                report=folder / "report.html",
                seed=seed,
                linger=not exit_at_end,
            )

    folder.mkdir(parents=True, exist_ok=True)
    bench_path.write_text(tomlkit.dumps(document), encoding="utf-8")
    arguments = [f"--seed={seed}", f"--truth={truth}", *(f"--fault={each}" for each in fault or ())]
    with simulator_process(bench_path, [*arguments, "--rough"] if rough else arguments) as addresses:
        raise typer.Exit(run_loop(run_session(addresses)))
