"""The operator: the acts of a history, and the chores by which every session is brought to its end."""

from contextlib import suppress

from benchmarks.histories.files import SPELLINGS, plan_text
from benchmarks.histories.statements import fixture_for
from benchmarks.histories.verdicts import stimuli_of, verdict_of
from benchmarks.histories.world import LEASE_S
from daq import procedures
from daq.bench.bench import Confirmation
from daq.errors import DaqError
from daq.record import correction, events, lock, session

_REPAIR_S = 1.7


class Operator:
    def __init__(self, lab):
        self._lab, self._world = lab, lab.world
        positions = lab.history.positions
        self._jobs = [
            lab.add_record(plan._replace(first_position=min(plan.first_position, positions)))
            for plan in lab.history.plans
        ]
        self._copies = []
        self._repair_at = 0.0
        self._errand = None
        self._is_reloading = False
        # The request for which the door was last opened.
        self._loaded_for = None
        self.last_refusal = None

    @property
    def _service(self):
        program = self._lab.program
        return program.service if program and program.is_serving else None

    @property
    def _running(self):
        service = self._service
        return self._lab.records[service.board.session.path] if service and service.board.session else None

    def attend(self):
        """Do the next chore. Returns False once there is none left."""
        lab, world = self._lab, self._world
        if self._repair_at and world.now >= self._repair_at:
            self._repair()
        if lab.program and lab.program.main.done():
            lab.kill()
        if self._is_reloading:
            world.fixture, self._is_reloading = {position: world.fresh() for position in world.fixture}, False
        if not (world.door_closed and world.key_on):
            self._set_interlock()
        elif not lab.program:
            lab.start()
        elif (service := self._service) and not self._is_busy:
            return self._attend_to(service)
        return True

    def _attend_to(self, service):
        if self._world.welded and "welded" in f"{service.board.status.message}":
            self._world.welded.clear()
        waiting = [job for job in self._jobs if not job.is_shelved and not self._is_over(job)]
        unqueued = [job for job in waiting if job.path not in service.queue]
        if unqueued and (self._lab.history.is_hasty or not service.queue):
            self._send(self._submit(unqueued[0]))
        elif service.desk.request:
            self._answer(service)
        elif not service.queue:
            return any(self._settle(job) for job in self._jobs if not job.is_shelved)
        return True

    def _is_over(self, record):
        if not record.is_finished or not record.is_corrected:
            return record.is_finished
        read = session.read_session(record.path)
        return not procedures.plan_of(read).plan.is_reopened(read)

    def _answer(self, service):
        request, world = service.desk.request, self._world
        wanted = fixture_for(request.statement, world, self._running)
        if wanted == world.fixture and (not request.load or self._loaded_for is request):
            self.arm()
        elif self._lab.history.is_hasty or service.board.status.state != "misfire-wait":
            self.open_door()
            world.fixture = {position: device or world.fresh() for position, device in wanted.items()}
            if "same devices" in request.statement:
                # Any that another session has used since are replaced for good.
                self._running.tray = dict(world.fixture)
            world.tally["loads"] += 1
            self._loaded_for = request

    def _settle(self, record):
        """Returns whether a device holds up its verdict."""
        unsettled = verdict_of(self._lab, record).get("unsettled")
        if unsettled:
            self._send(self._correct(record, unsettled[0]))
        return bool(unsettled)

    def _repair(self):
        world, self._repair_at = self._world, 0.0
        world.faults.clear()
        if abs(world.gain - 1) > 0.05:
            world.gain = 1.0

    @property
    def _is_busy(self):
        return self._errand and self._errand.get_loop() is self._lab.program.loop and not self._errand.done()

    def _send(self, command):
        async def send():
            try:
                await command
            except DaqError as error:
                self.last_refusal = error

        self._errand = self._lab.program.loop.create_task(send())
        self._errand.add_done_callback(lambda _: command.close())

    async def _submit(self, record):
        try:
            await self._service.submit(procedures.parse_plan(plan_text(*record.plan), ""), record.path, "Ann")
        except DaqError as error:
            if "old copy" in str(error):
                self._world.tally["old copies refused"] += 1
                record.is_shelved = True
                is_behind = any(
                    event.fact.kind in ("armed", "intent") and event not in record.events
                    for other in self._lab.records.values()
                    if other.events[:1] == record.events[:1]
                    for event in other.events
                )
                self._world.require(is_behind, "deadlock", "the newest record was called an old copy")
            raise

    async def _confirm(self, desk):
        request, world = desk.request, self._world
        if not request or fixture_for(request.statement, world, self._running) != world.fixture:
            return
        self._running.tray = dict(world.fixture)
        world.arm()
        self._lab.cue("confirm")
        try:
            await desk.confirm(request.ticket, Confirmation("Ann", typed=True))
        except DaqError:
            self._world.disarm("the arming was refused")
            self._loaded_for = None
            raise

    async def _correct(self, record, number):
        """What an inspection shows, told as `daq correct` tells it."""
        stimuli = [each for each in stimuli_of(self._world, record) if each.order.device == number]
        outcome = stimuli[-1].outcome if stimuli else "no-fire"
        word = events.Corrected(device=number, outcome=outcome, operator="Ann", reason="inspected")
        try:
            correction.correct(record.path, word)
        except lock.InUseError:
            await self._service.correct(record.path, word)

    def _set_interlock(self, *, door_closed=True, key_on=True):
        self._world.set_interlock(door_closed=door_closed, key_on=key_on)
        self._stir()

    def _stir(self):
        if self._lab.program:
            self._lab.program.loop.stir()

    def _request(self, action):
        with suppress(DaqError):
            if self._service:
                self._service.request(action, "Ann")
                self._world.tally[f"{action}s"] += 1
                return True
        return False

    def _break(self):
        self._repair_at = self._world.now + _REPAIR_S
        self._stir()

    # The acts.

    def arm(self):
        """Confirm the statement if it is true, whatever the door has done."""
        if self._service and not self._is_busy:
            self._send(self._confirm(self._service.desk))

    def pause(self):
        self._request("pause")

    def abort(self):
        if self._request("abort"):
            self._world.disarm("the session was aborted")
            self._lab.release_queue()

    def terminate(self):
        if self._service:
            self._service.shut_down("SIGTERM")
            self._world.disarm("the program was told to end")

    def kill(self):
        self._world.tally["kills"] += bool(self._lab.program)
        self._lab.kill()

    def open_door(self):
        self._set_interlock(door_closed=False, key_on=self._world.key_on)

    def turn_key(self):
        self._set_interlock(door_closed=self._world.door_closed, key_on=False)

    def reload(self):
        """Fresh devices that the bench did not ask for. Putting them in takes until the next chore."""
        self.open_door()
        self._is_reloading = True

    def suspend(self, how):
        """Unless it is brief, the door is opened and closed meanwhile."""
        world, program = self._world, self._lab.program
        lasts_s = LEASE_S * (0.3 if how == "briefly" else 2)
        world.tally["suspends"] += 1
        world.now += lasts_s
        world.suspended_s += lasts_s
        if how != "briefly":
            world.set_interlock(door_closed=False, key_on=False)
            world.set_interlock(door_closed=True, key_on=True)
        if program and how == "asleep":
            program.slept_s += lasts_s
        self._stir()

    def submit(self):
        """Queue the last plan now."""
        if self._service:
            self._send(self._submit(self._jobs[-1]))

    def switch_session(self):
        """Abort, and turn to another plan first."""
        self.abort()
        self._jobs.append(self._jobs.pop(0))

    def correct(self):
        """Inspect the device that was exposed last."""
        record = self._running
        if record and record.orders and not self._world.is_flowing:
            self._send(self._correct(record, record.orders[-1].device))

    def copy(self):
        if record := self._running:
            self._copies.append(self._lab.copy(record))

    def resume_copy(self):
        """Abort, and turn to the oldest copy. With none, make one, for when the rest is done."""
        if self._copies:
            self.abort()
            self._copies[0].is_shelved = False
            self._jobs.insert(0, self._copies.pop(0))
        else:
            self.copy()
            if self._copies:
                self._copies[0].is_shelved = False
                self._jobs.append(self._copies.pop())

    def lose_state(self):
        self._world.tally["state folders lost"] += 1
        self._lab.forget()

    def respell(self):
        self._lab.spelling = (self._lab.spelling + 1) % len(SPELLINGS)

    def swap(self, role):
        self._world.serials[role] += 1

    def drift(self, gain):
        self._world.gain = float(gain)
        self._break()

    def fail(self, role, how):
        self._world.faults[role] = how
        self._break()

    def weld(self):
        self._world.will_weld = True
