"""The bench and the product's process, the blows that strike them, and the witnessing of it all."""

import json
import multiprocessing
import re
import shutil
import signal
import threading
import time
from collections import deque
from contextlib import suppress
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import psutil

from benchmarks.campaign.evidence import Disarming, Evidence, Look, Record, Trigger
from benchmarks.campaign.product import REFUSED, review, run_bench, set_up_and_call
from benchmarks.campaign.records import events_left, events_now, latest
from benchmarks.campaign.scenario import OPENING_S, Blow, Scenario
from daq.config.bench import parse_bench
from daq.config.examples import FOLDER
from daq.errors import DaqError
from daq.service.control import RunningService
from daq.testing.lab import SimulatedLab, edited

_POLL_S = 0.04
_GLANCE_S = 0.5
_HUNG_S = 60

_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload(["benchmarks.campaign.preload"])


class Room:
    def __init__(self, scenario: Scenario, folder: Path, state: Path) -> None:
        self.lab = SimulatedLab(
            folder,
            scenario.bench,
            seed=scenario.seed,
            faults=[*scenario.faults, *([f"dud@{scenario.dud}"] if scenario.dud else [])],
            on_witness=self._saw,
            rough=scenario.rough,
            example=FOLDER / scenario.example,
        )
        self.state = state
        bench_text = edited((FOLDER / scenario.example).read_text(encoding="utf-8"), scenario.bench)
        self.evidence = Evidence(scenario, parse_bench(bench_text, self.lab.bench_file))
        self._bad_device = scenario.dud
        # The record that the operator last armed.
        self.armed: Record | None = None
        # Held by whoever is at the door or the key.
        self.hands = threading.RLock()
        self.screen: list[dict[str, Any]] = []
        self.was_killed = False
        self._screen_file, self._screen_offset, self._glances = folder, 0, 0
        self._process: BaseProcess | None = None
        # Unlike a bare id, it can never come to mean another process.
        self._target: psutil.Process | None = None
        self._blows = deque(scenario.blows)
        self._cues = 0
        self._route_welded = self._state_is_lost = False
        self._striking: list[threading.Timer] = []
        self._selector_told, self._seen_before_selector, self._making_safe = "", 0, False

    def note(self, act: str, detail: object = "") -> None:
        """Count it, and tell the story for whoever looks into a violation."""
        self.evidence.acts[act] += 1
        with (self.lab.folder / "story.txt").open("a", encoding="utf-8") as story:
            print(f"{time.monotonic():.3f} {act} {detail}", file=story)

    def operate(self, *moves: str) -> None:
        for move in moves:
            self.lab.simulators.operate(move)
            self._route_welded &= move != "repair"

    def lose_state(self) -> None:
        self.note("state folder lost")
        shutil.rmtree(self.state, ignore_errors=True)
        self._state_is_lost = True

    def write_plans(self) -> list[Path]:
        scenario, plans = self.evidence.scenario, []
        for number, job in enumerate(scenario.jobs, 1):
            changes = job.changes | {"seed": scenario.seed}
            if scenario.has_weakling and number == 1:
                devices = map(self.lab.simulators.device, range(1, changes["test.devices"] + 1))
                weakest = min(devices, key=lambda device: device.dc_firing_current_A)
                self._bad_device = weakest.number
                changes["no_fire.current"] = f"{weakest.dc_firing_current_A:.4f} A"
            plans.append(self.lab.plan(job.plan, changes).rename(self.lab.folder / f"{number}.toml"))
        return plans

    def start(self, record: Record | None) -> None:
        """`daq run` on that record, or `daq serve`."""
        self.note("start: daq run" if record else "start: daq serve", record.path.name if record else "")
        self.screen, self.was_killed, self._screen_offset, self._glances = [], False, 0, 0
        self._screen_file = self.lab.folder / f"screen-{time.monotonic():.3f}.jsonl"
        self._screen_file.touch()
        for stale in self.state.glob("*.control"):
            stale.unlink()
        session = record and (record.plan_file, record.path)
        self._process = self._fork(run_bench, self.lab.bench_file, session, self._screen_file)
        with suppress(psutil.NoSuchProcess):
            self._target = psutil.Process(self._process.pid)

    def review(self, record: Record, outcomes: dict[int, str]) -> str:
        """Make these corrections, and note each verdict that the record gives. Returns what was printed."""
        ours, theirs = _processes.Pipe(duplex=False)
        with theirs:
            process = self._fork(review, record.path, outcomes, theirs)
        with ours:
            said, verdicts = ours.recv()
        process.join()
        record.verdicts += [(verdict, len(record.triggers)) for verdict in verdicts]
        return str(said)

    def _fork(self, *call: object) -> BaseProcess:
        arguments = (self.state, self.evidence.scenario.sabotage, *call)
        process = _processes.Process(target=set_up_and_call, args=arguments)
        process.start()
        return process

    def watch(self) -> bool:
        """Wait a while for the screen to change. False once the program has ended."""
        assert self._process
        for _ in range(round(_GLANCE_S / _POLL_S)):
            if self._read_screen():
                self._glances = 0
                return True
            self._process.join(_POLL_S)
            if self._process.exitcode is not None:
                return False
        self._glances += 1
        if self._glances == round(_HUNG_S / _GLANCE_S):
            self.evidence.troubles.append(f"the program hung at {self.screen[-1:]}")
            self.signal("SIGKILL")
        return True

    def _read_screen(self) -> bool:
        if self._screen_file.stat().st_size == self._screen_offset:
            return False
        *lines, _ = self._screen_file.read_bytes()[self._screen_offset :].split(b"\n")
        self._screen_offset += sum(len(line) + 1 for line in lines)
        for line in map(json.loads, lines):
            self.screen.append(line)
            if "state" in line:
                self.evidence.claims.append((line["monotonic_s"], line["state"]))
        return bool(lines)

    def ask(self, command: str, **arguments: Any) -> dict[str, Any]:
        """Through the product's control channel, as `daq arm` and its fellows do."""
        try:
            service = RunningService(**json.loads(next(self.state.glob("*.control")).read_bytes()))
        except (StopIteration, OSError):
            raise DaqError("The service does not answer.") from None
        return service.ask(command, **arguments)

    def signal(self, name: str) -> None:
        with suppress(psutil.NoSuchProcess):
            if self._target:
                self._target.send_signal(signal.Signals[name])
                self.was_killed |= name == "SIGKILL"

    def look(self, said: str) -> None:
        self.evidence.looks.append(
            Look(said, self.lab.simulators.snapshot() | {"route_welded": self._route_welded})
        )

    def await_end(self) -> None:
        """Take stock of what the program has left."""
        assert self._process
        while self.watch():
            pass
        self._process.join()
        self._read_screen()
        code, self._process = self._process.exitcode or 0, None
        self._disarm("the program's end")
        # A signal that comes as the process starts or exits, with no handlers, ends it directly.
        if code > 0 and code != REFUSED:
            self.evidence.troubles.append(f"the program crashed, with the exit code {code}")
        if code >= 0 and (states := [line["state"] for line in self.screen if "state" in line]):
            self.look(states[-1])
        for record in self.evidence.records:
            record.events = events_left(record.path)
            record.chains.append([event["hash"] for event in record.events])

    def close(self) -> None:
        self._blows.clear()
        self.signal("SIGKILL")
        for striking in self._striking:
            striking.cancel()
            striking.join()

    def _disarm(self, why: str, at_s: float | None = None) -> None:
        on_amplifier = self.lab.simulators.snapshot()["route"] in ("amplifier", "both")
        self.evidence.disarmings.append(Disarming(at_s or time.monotonic(), why, on_amplifier))

    def _saw(self, event: dict[str, Any]) -> None:
        """On the simulators' thread, so that they stand still meanwhile."""
        if event["kind"] == "heartbeat":
            self.evidence.witnessed.append(event)
        elif event["kind"] == "command":
            self._heard_command(event)
            self._cue("command")
        else:
            self.evidence.witnessed.append(
                event | {"in_making_safe": self._making_safe, "route_welded": self._route_welded}
            )
            self._route_welded |= event.get("fault") == "route-welded" and bool(self.evidence.bench.selector)
        if event["kind"] in ("door", "key") and not event.get("closed", event.get("on")):
            self._disarm(f"an opening of the {event['kind']}'s loop", event["monotonic_s"])
        elif event["kind"] == "trigger":
            self._triggered(event)

    def _triggered(self, event: dict[str, Any]) -> None:
        record, devices, intent = self.armed, [each for each in event["devices"] if each], None
        if record and devices:
            intent = latest(events_now(record.path), "intent", "intent_withdrawn", "armed")
        trigger = Trigger(
            event["monotonic_s"], devices, record, intent if intent and intent["kind"] == "intent" else None
        )
        self.evidence.triggers.append(trigger)
        if record and devices:
            record.triggers.append(trigger)
            if trigger.intent:
                record.devices.setdefault(trigger.intent["device"], devices[0])
            self._cue("shot", *(["bad"] if self._bad_device in devices else []))

    def _heard_command(self, event: dict[str, Any]) -> None:
        if self._state_is_lost:
            self._state_is_lost = False
            self.evidence.state_losses_s.append(event["monotonic_s"])
        if event["role"] != "selector":
            return
        # Only making safe opens a range of channels, just after those that it knows to be closed.
        opens_all = bool(re.search(r"OPEN \(@\d+:\d+,", event["text"]))
        for seen in self.evidence.witnessed[self._seen_before_selector :]:
            seen["in_making_safe"] = seen.get("in_making_safe") or (
                opens_all and "OPEN (@" in self._selector_told
            )
        # A contact moves some time after its command, so the queries that follow change nothing.
        if "?" not in event["text"]:
            self._making_safe = opens_all
        self._selector_told, self._seen_before_selector = event["text"], len(self.evidence.witnessed)

    def _cue(self, *cues: str) -> None:
        if not self._blows or self._blows[0].cue not in cues:
            return
        self._cues += 1
        if self._cues < self._blows[0].after:
            return
        self._cues, blow = 0, self._blows.popleft()
        if blow.kind == "kill" and not blow.delay_s:
            self._strike(blow)
        else:
            self._striking.append(threading.Timer(blow.delay_s, self._strike, [blow]))
            self._striking[-1].start()

    def _strike(self, blow: Blow) -> None:
        match blow.kind:
            case "door" | "key" | "suspend":
                with self.hands:
                    self._open_for_a_while(blow.kind)
            case "pause" | "abort":
                asked_s = time.monotonic()
                try:
                    self.ask(blow.kind, operator="campaign")
                except DaqError:
                    return
                # If the operator has armed meanwhile, nobody can say which came first.
                with self.hands:
                    if blow.kind == "abort" and max(self.evidence.armings_s, default=0) < asked_s:
                        self._disarm("an abort")
            case "hang":
                self.operate(f"hang {blow.role}")
            case "drift":
                self.operate(f"gain {self.evidence.scenario.gains[1]}")
            case _:
                self.signal("SIGKILL" if blow.kind == "kill" else blow.kind)
        self.note(f"blow: {blow.kind}", blow)

    def _open_for_a_while(self, kind: str) -> None:
        if kind == "suspend":
            self.signal("SIGSTOP")
        try:
            self.operate(*{"door": ["door open"], "key": ["key off"]}.get(kind, ["key off", "door open"]))
            time.sleep(OPENING_S)
            self.operate("door close", "key on")
        finally:
            if kind == "suspend":
                self.signal("SIGCONT")
