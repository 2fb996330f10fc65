"""The armed part of a session: the check, and then device after device until there is a reason to stop."""

import asyncio

from daq.bench.bench import Bench
from daq.bench.check import cable_of_passed, check_bench
from daq.bench.device import Device
from daq.bench.judge import unknown_shot
from daq.bench.stop import BenchFault, Stop
from daq.procedures.procedure import Procedure
from daq.record.events import DeviceFinished, Loaded, Outcome, SessionFinished
from daq.record.recorder import Recorder

DUMMY_LOAD = 0
# A dead sensor makes every fire look like a dud, and would use up the lot for nothing.
_MAX_DOUBTFUL_SINCE_FIRE = 3


class Series:
    def __init__(self, bench: Bench, plan: Procedure, recorder: Recorder, *, fixture_is_fresh: bool) -> None:
        self._bench = bench
        self._plan = plan
        self._recorder = recorder
        self._session = recorder.session
        self._has_fixture = bench.config.selector is not None
        self._cable_ohm: float | None = None
        self._device: Device | None = None
        self._doubtful = 0
        # What is known to be in the chamber. Of a single chamber, nothing is known at a start.
        self._loaded = (
            (self._session.load or (1 if fixture_is_fresh else None)) if self._has_fixture else None
        )
        self.pause: Stop | None = None

    @property
    def next_device(self) -> int:
        return sum(device.finished is not None for device in self._session.devices.values()) + 1

    @property
    def load_needed(self) -> int:
        if not self._has_fixture and self._cable_ohm is None:
            return DUMMY_LOAD
        return self._plan.lot.place_of(self.next_device, self._bench.config.positions)[0]

    @property
    def needs_loading(self) -> bool:
        return self.load_needed != self._loaded

    async def begin(self) -> None:
        """Take the operator's word for what is loaded, and check the bench if the dummy load is there."""
        self.pause = None
        self._loaded = self.load_needed
        if self._loaded not in (DUMMY_LOAD, self._session.load):
            await self._recorder.record(Loaded(load=self._loaded))
        if self._has_fixture or self._loaded == DUMMY_LOAD:
            check = await check_bench(self._bench, self._plan, with_ramp=self._plan.uses_ramps)
            await self._recorder.record(check)
            self._cable_ohm = cable_of_passed(check)

    async def test_devices(self) -> None:
        """Return when the session has finished. A pause or a reload raises Stop."""
        while not await self.finish_if_done():
            if self.pause:
                raise self.pause
            if self.needs_loading or self._cable_ohm is None:
                raise Stop("load", "The next device is not in the chamber yet.")
            self._device = Device(self._bench, self._plan, self._recorder, self._cable_ohm, self.next_device)
            await self._test(self._device)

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
        self._count_doubt(device.outcome)

    def _count_doubt(self, outcome: Outcome | None) -> None:
        self._doubtful = 0 if outcome is Outcome.FIRE else self._doubtful + (outcome is not Outcome.NO_FIRE)
        if self._doubtful >= _MAX_DOUBTFUL_SINCE_FIRE:
            raise BenchFault(
                f"{self._doubtful} devices were duds or unclear, with no fire among them",
                "Inspect them, and check the output sensor",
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
            can_go_on = shot is None or (shot.outcome is Outcome.NO_FIRE and self._plan.may_expose_again)
            if shot and not (can_go_on or device.finished):
                await self._recorder.record(
                    DeviceFinished(
                        device=device.number,
                        position=device.position,
                        outcome=shot.outcome,
                        reason=shot.reason,
                    )
                )
