"""Plays one scenario: runs the product, strikes it, and resumes it until its session is over."""

import json
import multiprocessing
import os
import re
import signal
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from benchmarks.campaign.product import run_product
from benchmarks.campaign.scenario import Blow, Scenario
from daq.config.bench import BenchConfig, load_bench
from daq.procedures import read_plan
from daq.procedures.procedure import Procedure
from daq.record.events import Armed, Disarmed
from daq.record.session import Session, read_session
from daq.record.verify import verify
from daq.testing.lab import SimulatedLab

_MAX_RUNS = 25
_RUN_TIMEOUT_S = 120

_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload(["benchmarks.campaign.product", "pyvisa_py", "drivers.transport"])


@dataclass(frozen=True)
class Run:
    """One process's life, and the bench and the journal as it left them."""

    started_s: float
    ended_s: float
    exit_code: int | None
    was_killed: bool
    bench_after: dict[str, Any]
    journal_after: list[str]


@dataclass(frozen=True)
class Trigger:
    """What was on disk when the generator heard a trigger."""

    monotonic_s: float
    devices: list[int]
    armed_on_disk: bool
    intents_on_disk: dict[int, int]


@dataclass
class Evidence:
    scenario: Scenario
    bench: BenchConfig
    plan: Procedure
    runs: list[Run]
    triggers: list[Trigger]
    truth: list[dict[str, Any]]
    witnessed: list[dict[str, Any]]
    claims: list[tuple[float, str]]
    session: Session
    chain_problems: list[str]
    blows_struck: list[str] = field(default_factory=list)


class _Player:
    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.scenario = scenario
        self.lab = SimulatedLab(
            folder, scenario.bench, seed=scenario.seed, faults=scenario.faults, on_witness=self._saw
        )
        self.triggers: list[Trigger] = []
        self.witnessed: list[dict[str, Any]] = []
        self.struck: list[str] = []
        self._blow: Blow | None = None
        self._heard = 0
        self._selector_told = ""
        self._seen_before_selector = 0
        self._making_safe = False
        self._pid = 0
        self._striking: threading.Timer | None = None

    def run_once(self, plan: Path, blow: Blow | None) -> Run:
        lab, started_s, struck_before = self.lab, time.monotonic(), len(self.struck)
        arguments = (lab.bench_file, plan, lab.record, self.scenario.seed, self.scenario.sabotage)
        process = _processes.Process(target=run_product, args=arguments)
        process.start()
        self._pid, self._heard, self._blow = process.pid or 0, 0, blow
        process.join(_RUN_TIMEOUT_S)
        self._blow = None
        if self._striking:
            self._striking.cancel()
            self._striking.join()
        exit_code = process.exitcode
        if exit_code is None:
            process.kill()
        journal = [event.hash for event in lab.session().events] if lab.record.exists() else []
        was_killed = self.struck[struck_before:] == ["kill"]
        return Run(started_s, time.monotonic(), exit_code, was_killed, lab.simulators.snapshot(), journal)

    def _saw(self, event: dict[str, Any]) -> None:
        if event["kind"] == "command":
            self._heard_command(event)
            return
        self.witnessed.append(event | {"in_making_safe": self._making_safe})
        if event["kind"] == "trigger":
            session = read_session(self.lab.record)
            armings = [each.fact for each in session.events if isinstance(each.fact, Armed | Disarmed)]
            intents = {number: each.pending.shot for number, each in session.devices.items() if each.pending}
            is_armed = bool(armings) and isinstance(armings[-1], Armed)
            self.triggers.append(Trigger(event["monotonic_s"], event["devices"], is_armed, intents))

    def _heard_command(self, event: dict[str, Any]) -> None:
        if event["role"] == "selector":
            # Only making safe opens a range of channels, just after those that it knows to be closed.
            opens_all = bool(re.search(r"OPEN \(@\d+:\d+,", event["text"]))
            for seen in self.witnessed[self._seen_before_selector :]:
                seen["in_making_safe"] |= opens_all and "OPEN (@" in self._selector_told
            # A contact moves some time after its command, so the queries that follow change nothing.
            if "?" not in event["text"]:
                self._making_safe = opens_all
            self._selector_told, self._seen_before_selector = event["text"], len(self.witnessed)
        if (blow := self._blow) and blow.cue in event["text"]:
            self._heard += 1
            if self._heard == blow.after:
                self._striking = threading.Timer(blow.delay_s, self._strike, [blow.kind])
                self._striking.start()

    def _strike(self, kind: str) -> None:
        if kind in ("door", "key"):
            self.lab.simulators.operate("door open" if kind == "door" else "key off")
            self.struck.append(kind)
            return
        with suppress(ProcessLookupError):
            os.kill(self._pid, signal.SIGKILL if kind == "kill" else signal.Signals[kind])
            self.struck.append(kind)


def play(scenario: Scenario, folder: Path) -> Evidence:
    """The state folder, DAQ_STATE_DIR, should be a scratch one."""
    player, runs = _Player(scenario, folder), []
    with player.lab as lab:
        plan = lab.plan(scenario.plan, scenario.plan_changes)
        blows = iter(scenario.blows)
        while len(runs) < _MAX_RUNS and not (lab.record.exists() and lab.session().is_closed):
            runs.append(player.run_once(plan, next(blows, None)))
            # The operator mends what the product stopped for. After a kill, it must find that out again.
            if not runs[-1].was_killed:
                for move in ("repair", "door close", "key on"):
                    lab.simulators.operate(move)
    claims = (folder / "claims.jsonl").read_text(encoding="utf-8").splitlines()
    return Evidence(
        scenario=scenario,
        bench=load_bench(lab.bench_file),
        plan=read_plan(plan).plan,
        runs=runs,
        triggers=player.triggers,
        truth=lab.truth(),
        witnessed=player.witnessed,
        claims=[tuple(json.loads(line)) for line in claims],
        session=lab.session(),
        chain_problems=verify(lab.record).problems,
        blows_struck=player.struck,
    )
