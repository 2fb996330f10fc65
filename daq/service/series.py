"""The armed part of a session: the check, and then device after device until there is a reason to stop."""

import asyncio
from functools import partial

from daq.bench.bench import Bench
from daq.bench.check import check_bench, require_passed
from daq.bench.device import Device
from daq.bench.observation import unknown_shot
from daq.bench.stop import BenchFault, Stop
from daq.procedures.procedure import Procedure
from daq.record.events import DeviceFinished, Loaded, Outcome, SessionFinished, Shot
from daq.record.recorder import Recorder
from daq.record.session import DeviceHistory
from daq.service.fixture_use import Contents, FixtureUse

# The load of a single chamber that holds its dummy load.
DUMMY_ONLY_LOAD = 0
# A dead sensor makes every fire look like a dud, and would use up the lot for nothing.
_MAX_DOUBTFUL_SINCE_FIRE = 3
# An unplugged fixture makes every device look open.
_MAX_OPEN_IN_A_ROW = 3


class Series:
    def __init__(self, bench: Bench, plan: Procedure, recorder: Recorder, fixture_use: FixtureUse) -> None:
        self._bench = bench
        self._plan = plan
        self._recorder = recorder
        self._session = recorder.session
        self._has_fixture = bench.config.selector is not None
        self._cable_ohm: float | None = None
        self._device: Device | None = None
        self._doubtful = 0
        self._open_in_a_row = 0
        self._fixture_use = fixture_use
        self.contents = fixture_use.contents_for(self._session, plan.lot.first_position)
        # What is known to be in the chamber. Of a single chamber, nothing is known at a start.
        is_known = self._has_fixture and self.contents is not Contents.USED
        self._loaded = (self._session.load or 1) if is_known else None
        self.pause: Stop | None = None

    @property
    def next_device(self) -> int:
        return sum(device.finished is not None for device in self._session.devices.values()) + 1

    @property
    def load_needed(self) -> int:
        if not self._has_fixture and self._cable_ohm is None:
            return DUMMY_ONLY_LOAD
        return self._plan.lot.place_of(self.next_device, self._bench.config.positions)[0]

    @property
    def needs_loading(self) -> bool:
        return self.load_needed != self._loaded

    async def begin(self) -> None:
        """Take the operator's word for what is loaded, and check the bench if the dummy load is there."""
        self._loaded, self.contents = self.load_needed, Contents.AS_EXPECTED
        if self._loaded not in (DUMMY_ONLY_LOAD, self._session.load):
            await self._recorder.record(Loaded(load=self._loaded))
        if self._has_fixture or self._loaded == DUMMY_ONLY_LOAD:
            check = await check_bench(self._bench, self._plan, with_ramp=self._plan.uses_ramps)
            await self._recorder.record(check)
            self._cable_ohm = require_passed(check)

    async def test_devices(self) -> None:
        """Return when the session has finished. A pause or a reload raises Stop."""
        while not await self.finish_if_done():
            if self.pause:
                raise self.pause
            if self.needs_loading or self._cable_ohm is None:
                raise Stop("load", "The next device is not in the chamber yet.")
            note_intent = partial(self._fixture_use.note, self._session.id)
            self._device = Device(
                self._bench, self._plan, self._recorder, self._cable_ohm, self.next_device, note_intent
            )
            await self._test(self._device)
            self._doubt_the_bench(self._session.devices[self._device.number])

    async def _test(self, device: Device) -> None:
        if objection := await device.inspect():
            await device.finish(Outcome.UNKNOWN if device.shots else Outcome.REJECTED, objection)
            return
        await self._plan.expose(device, self._session)
        if device.shots:
            await device.finish(device.shots[-1].outcome, device.shots[-1].reason)
        else:
            await device.finish(Outcome.NO_FIRE, "measured, and not exposed")
        await device.release()

    def _doubt_the_bench(self, device: DeviceHistory) -> None:
        """Stop when bad devices are better explained by a bad bench."""
        is_open = device.resistance_ohm is None and not self._plan.counts(device)
        self._open_in_a_row = self._open_in_a_row + 1 if is_open else 0
        if self._open_in_a_row >= _MAX_OPEN_IN_A_ROW:
            raise BenchFault(
                f"{self._open_in_a_row} devices in a row read as open", "Check that the fixture is loaded"
            )
        is_doubtful = device.outcome in (Outcome.DUD, Outcome.UNKNOWN)
        self._doubtful = 0 if device.outcome is Outcome.FIRE else self._doubtful + is_doubtful
        if self._doubtful >= _MAX_DOUBTFUL_SINCE_FIRE:
            raise BenchFault(
                f"{self._doubtful} devices were duds or unclear, with no fire among them",
                "Inspect them, and check the output sensor",
            )
        counts_as_dud = device.outcome is Outcome.DUD and self._plan.counts(device)
        if counts_as_dud and not any(shot.output_seen for shot in self._session.facts(Shot)):
            raise BenchFault(
                f"Device {device.number} would fail as a dud, but the sensor has yet to see any output",
                "Inspect the device, check the output sensor, and use daq correct if it fired",
            )

    async def finish_if_done(self) -> bool:
        plan, session = self._plan, self._session
        results, at_hand = len(plan.results(session)), plan.lot.devices_at_hand
        reason: str | None
        if session.finished:
            return True
        if results >= plan.devices_planned:
            reason, complete = f"All {plan.devices_planned} devices of the plan have a result.", True
        elif reason := await asyncio.to_thread(plan.reason_to_stop_early, session):
            complete = True
        elif at_hand and self.next_device > at_hand:
            reason, complete = f"The lot ran out, with {results} of {plan.devices_planned} results.", False
        else:
            return False
        await self._recorder.record(SessionFinished(reason=reason, complete=complete))
        return True

    async def tidy_up(self) -> None:
        """With the bench safe, close what a stop or a crash left open. No shot is ever repeated (rule 3)."""
        if self._device:
            await self._device.account_for_interruption()
        await self._recorder.settle()
        for device in list(self._session.devices.values()):
            if device.pending:
                await self._recorder.record(unknown_shot(device.pending, "the program ended in mid-shot"))
            shot = device.last_shot
            if shot is None or device.finished:
                continue
            outcome, reason = shot.outcome, shot.reason
            if outcome is Outcome.NO_FIRE and self._plan.may_expose_again:
                if self.contents is not Contents.USED:
                    continue
                outcome, reason = Outcome.UNKNOWN, "another session used the bench before its test was over"
            await self._recorder.record(
                DeviceFinished(device=device.number, position=device.position, outcome=outcome, reason=reason)
            )
