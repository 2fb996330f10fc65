"""An operator who is honest but literal, and careless in every way that the manual does not forbid.

He makes a statement true if the bench asks for a load, or says that it does not know. Any other he confirms
as it stands, and changes nothing. He corrects a device only to what it truly did.
"""

import random
import re
import time
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.campaign.evidence import Record
from benchmarks.campaign.product import DOOR_POLL_S
from benchmarks.campaign.records import copy_record, events_left, is_finished, latest, shots_in
from benchmarks.campaign.room import Room
from daq.errors import DaqError
from daq.procedures import read_plan

_MAX_STARTS, _MAX_ARMINGS, _MAX_REFUSALS = 40, 80, 30


class Operator:
    def __init__(self, room: Room) -> None:
        self._room, self._evidence, self._scenario = room, room.evidence, room.evidence.scenario
        self._chance = random.Random(f"operator {self._scenario.seed}")
        self._positions = self._evidence.bench.positions
        self._agenda: list[Record] = []
        # Copies that he has put by, and will come back to when all else is done.
        self._drawer: list[Record] = []
        # How many events each record had when he last read its verdict.
        self._reviewed: dict[Record, int] = {}
        self._wound_up: Counter[Record] = Counter()
        # The fixture's load, or the last device that went into a single chamber, as the simulators count.
        self._load = int(self._positions > 1)
        self._screen_seen = 0

    def work(self) -> None:
        """Until every session is finished, or the product has refused it for a good reason."""
        room, acts = self._room, self._evidence.acts
        for plan in room.write_plans():
            self._agenda.append(Record(plan.with_suffix(".daq"), plan, read_plan(plan).plan))
        self._evidence.records += self._agenda
        while self._agenda:
            if acts["start: daq run"] + acts["start: daq serve"] >= _MAX_STARTS or self._evidence.troubles:
                self._evidence.troubles.append(f"{self._agenda[0].path.name} could not be finished")
                return
            self._run(None if self._chance.random() < self._scenario.serving else self._agenda[0])
            self._between_runs()

    def _feels_like(self, chance: float) -> bool:
        return self._chance.random() < chance * self._scenario.whims

    def _run(self, record: Record | None) -> None:
        room, is_ready = self._room, record is not None
        room.start(record)
        self._screen_seen, submitted = 0, False
        while room.watch():
            is_ready = is_ready or any("ready" in line for line in room.screen)
            if not (is_ready and room.screen) or room.screen[-1].get("state") in ("armed", None):
                continue
            with room.hands, suppress(DaqError):
                if record is None and not submitted:
                    submitted = True
                    self._submit(room.ask("status")["queue"])
                if not self._attend(is_serving=record is None):
                    room.signal("SIGTERM")
                    break
        room.await_end()
        if record and room.screen:
            self._heed(record, room.screen[-1].get("error", ""))

    def _attend(self, is_serving: bool) -> bool:
        """Do what the screen calls for. False if the program is to be ended."""
        room = self._room
        status = room.ask("status")
        is_idle = is_serving and not status["queue"]
        if not (status["arming"] or is_idle):
            return True
        room.look(status["state"])
        unseen, self._screen_seen = room.screen[self._screen_seen :], len(room.screen)
        if any(line.get("phase") in ("stopped", "paused", "finished") for line in unseen):
            room.operate("repair")
            if self._feels_like(0.25):
                return False
            self._fiddle()
            status = room.ask("status")
        if is_idle:
            self._take_stock()
            self._submit([])
            return bool(self._agenda)
        if status["arming"]:
            self._arm(status)
        if self._evidence.acts["arming"] >= _MAX_ARMINGS:
            self._evidence.troubles.append(f"{status['record']} asks for arming without end")
        return not self._evidence.troubles

    def _submit(self, queue: list[str]) -> None:
        for record in [each for each in self._agenda if str(each.path) not in queue]:
            plan = {"plan": record.plan_file.read_text(encoding="utf-8"), "source": record.plan_file.name}
            try:
                self._room.ask("submit", **plan, record=str(record.path), operator="campaign")
                self._room.note("submission", record.path.name)
                if self._feels_like(0.4):
                    return
            except DaqError as error:
                if not self._heed(record, str(error)):
                    raise

    def _heed(self, record: Record, refusal: str) -> bool:
        """Whether the product has refused the record for good."""
        if "old copy" in refusal:
            self._give_up(record, "refused as an old copy")
        elif "holds a finished session" in refusal:
            self._wound_up[record] = 2
            self._agenda = [each for each in self._agenda if each is not record]
        return record not in self._agenda

    def _give_up(self, record: Record, why: str) -> None:
        self._room.note(f"record {why}", record.path.name)
        record.given_up = why
        self._agenda = [each for each in self._agenda if each is not record]

    def _arm(self, status: dict[str, Any]) -> None:
        room, request = self._room, status["arming"]
        record = next(each for each in self._evidence.records if str(each.path) == status["record"])
        statement = request["statement"]
        if self._feels_like(0.07):
            # He may even have loaded for it.
            if self._feels_like(0.5) and request["load"] and self._await_safe(request):
                self._make_true(record, statement)
            room.note("change of mind", f"{record.path.name}: {statement}")
            self._agenda.sort(key=lambda each: each is record)
            room.ask("abort", operator="campaign")
            return
        if request["load"] or ("knows nothing" in statement and not self._is_true(record, statement)):
            if not request["load"] and "as before" in statement:
                self._give_up(record, "left, as its statement was false")
                room.ask("abort", operator="campaign")
                return
            if not self._await_safe(request):
                return
            self._make_true(record, statement)
        if soak := re.search(r"at (\S+) °C", statement):
            room.operate(f"temperature {soak[1]}")
        self._confirm(record, request)

    def _confirm(self, record: Record, request: dict[str, Any]) -> None:
        room, armings_s = self._room, self._evidence.armings_s
        for refusals in range(_MAX_REFUSALS):
            room.armed, record.load = record, self._load
            armings_s.append(time.monotonic())
            try:
                room.ask("arm", ticket=request["ticket"], operator="campaign", typed=True)
                return room.note("arming", f"{record.path.name}: {request['statement']}")
            except DaqError as error:
                if "The service" in str(error):
                    raise
                armings_s.pop()
                room.note("arming refused", error)
                if "no longer waiting" in str(error):
                    return None
                room.operate("repair")
                if "has not been opened" in str(error):
                    self._swing_door(open_s=DOOR_POLL_S * 2 ** min(refusals + 2, 5))
                time.sleep(0.02 * refusals)
        return self._evidence.troubles.append(f"the bench could not be armed for {record.path.name}")

    def _await_safe(self, request: dict[str, Any]) -> bool:
        """False if the request has been withdrawn meanwhile."""
        while (status := self._room.ask("status"))["state"] == "misfire-wait" and self._room.watch():
            pass
        return bool(status["arming"] == request)

    def _swing_door(self, *moves: str, open_s: float = 2 * DOOR_POLL_S) -> None:
        self._room.operate("door open", *moves)
        time.sleep(open_s)
        self._room.operate("door close")

    def _make_true(self, record: Record, statement: str) -> None:
        self._room.note("load", statement)
        if self._positions > 1:
            self._load += 1
            self._swing_door(f"load {self._load}")
        elif number := re.match(r"device (\d+)", statement):
            device = record.devices.get(int(number[1]))
            if device is None or ("unexposed" in statement and device in self._exposed()):
                device = self._load = self._load + 1
            record.devices[int(number[1])] = device
            self._swing_door(f"load {device}")
        else:
            self._swing_door("load dummy")

    def _exposed(self) -> set[int]:
        return {line["device"] for line in self._room.lab.truth()}

    def _is_true(self, record: Record, statement: str) -> bool:
        place = re.search(r"(after|from) (?:device \d+ at )?position (\d+)", statement)
        assert place, statement
        before = (self._load - 1) * self._positions
        first = before + int(place[2]) + (place[1] == "after")
        if self._exposed() & set(range(first, before + self._positions + 1)):
            return False
        own = [each for each in self._evidence.triggers if set(each.devices) & set(record.devices.values())]
        return "as before" not in statement or (record.load == self._load and own == record.triggers)

    def _fiddle(self) -> None:
        """With the bench disarmed."""
        if self._feels_like(0.3):
            self._room.note("door opened, with nothing reloaded")
            self._swing_door()
        if self._feels_like(0.3) and (record := self._room.armed):
            self._correct(record, every=self._feels_like(0.3))

    def _correct(self, record: Record, every: bool = False) -> None:
        """Inspect the devices that the record has as unknown, or every one, and read its verdict."""
        events = events_left(record.path)
        shots = [shot for shot in shots_in(events).values() if shot["kind"] != "intent_withdrawn"]
        corrected = {event["device"] for event in events if event["kind"] == "corrected"}
        outcomes = {
            number: self._inspect(record.devices.get(number))
            for number, shot in {shot["device"]: shot for shot in shots}.items()
            if number not in corrected and (every or shot.get("outcome", "unknown") == "unknown")
        }
        has_news = record.plan.procedure == "acceptance" and self._reviewed.get(record) != len(events)
        if not (outcomes or has_news):
            return
        said = self._room.review(record, outcomes)
        self._reviewed[record] = len(events) + len(outcomes)
        for line in said.splitlines():
            if "now stands as" in line:
                self._room.note("correction", f"{record.path.name}: {line}")
        if "needs more devices" in said and record not in self._agenda and not record.given_up:
            self._room.note("session reopened", record.path.name)
            self._wound_up[record] = 0
            self._agenda.append(record)

    def _inspect(self, device: int | None) -> str:
        # A dwell outlives a killed program, and enters the truth file only when it ends.
        while self._room.lab.simulators.snapshot()["stimulus_under_way"]:
            time.sleep(DOOR_POLL_S)
        stimuli = [line for line in self._room.lab.truth() if line["device"] == device]
        if any(line["fired"] for line in stimuli):
            return "fire"
        return "dud" if any(line["dud"] for line in stimuli) else "no-fire"

    def _take_stock(self) -> None:
        """With no record open: cross off what is done, settle what it left unknown, and find more work."""
        for record in list(self._agenda):
            if is_finished(events := events_left(record.path)):
                # One that was cut off in its last misfire wait is resumed once more.
                self._wound_up[record] += 1
                if (
                    self._wound_up[record] > 1
                    or latest(events, "session_finished", "safe_to_open")["kind"] == "safe_to_open"
                ):
                    self._agenda.remove(record)
        for record in self._evidence.records:
            if record not in self._agenda and record not in self._drawer and not record.given_up:
                self._correct(record)
        for record in self._agenda:
            self._copy(record)
        if self._drawer and (not self._agenda or self._feels_like(0.15)):
            self._room.note("copy resumed", self._drawer[-1].path.name)
            self._agenda.insert(0, self._drawer.pop())

    def _copy(self, record: Record) -> None:
        if record.triggers and self._feels_like(0.4) and not self._evidence.acts["copy"]:
            path = record.path.with_stem(f"{record.path.stem}-copy")
            copy_record(record.path, path)
            self._room.note("copy", path.name)
            past = {"triggers": [*record.triggers], "devices": {**record.devices}}
            copy = replace(record, path=path, original=record, chains=[], verdicts=[], **past)
            self._evidence.records.append(copy)
            self._drawer.append(copy)

    def _between_runs(self) -> None:
        room = self._room
        with room.hands:
            # He mends what the product stopped for. After a kill, it must find that out again.
            if not room.was_killed:
                room.operate("repair")
            self._fiddle()
            self._take_stock()
        if self._agenda and self._feels_like(0.15):
            room.lose_state()
        if self._agenda and self._feels_like(0.25):
            room.note("addresses respelled")
            _respell(room.lab.bench_file)
        if self._feels_like(0.3):
            self._chance.shuffle(self._agenda)


def _respell(bench_file: Path) -> None:
    text = bench_file.read_text(encoding="utf-8")
    old, new = ("localhost", "127.0.0.1") if "localhost" in text else ("127.0.0.1", "localhost")
    bench_file.write_text(text.replace(old, new), encoding="utf-8")
