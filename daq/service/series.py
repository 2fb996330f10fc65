"""The armed part of a session: the check, and then device after device until there is a reason to stop."""

import asyncio

from daq.bench.bench import Bench
from daq.bench.check import check_bench, require_passed
from daq.bench.device import Device
from daq.bench.stop import BenchFault, Stop
from daq.config.units import degrees
from daq.procedures.procedure import Procedure
from daq.record.events import Armed, Checked, DeviceFinished, Identified, Outcome, Shot
from daq.record.recorder import Recorder
from daq.record.session import DeviceHistory
from daq.service.arming import ArmingRequest
from daq.service.fixture_use import Contents, FixtureUse
from daq.service.loading import Loading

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
        self._earlier_check = self._session.latest(Checked)
        self._device: Device | None = None
        self._doubtful = 0
        self._open_in_a_row = 0
        self._loading = Loading(bench, plan, recorder, fixture_use)
        self.pause: Stop | None = None

    @property
    def next_device(self) -> int:
        return self._loading.turn.device

    @property
    def _cable_ohm(self) -> float | None:
        """None unless these very instruments have passed a check since the session was opened."""
        check = self._session.latest(Checked, Identified)
        is_fresh = check is not self._earlier_check and self._session.instruments == self._bench.identities
        return check.cable_ohm if isinstance(check, Checked) and check.passed and is_fresh else None

    def request(self) -> ArmingRequest:
        return self._loading.request(is_checked=self._cable_ohm is not None)

    async def begin(self) -> None:
        """Take the operator's word for what is loaded, and check the bench if the dummy load is there."""
        await self._loading.take_word(self.request(), is_checked=self._cable_ohm is not None)
        if self._has_fixture or self._cable_ohm is None:
            check = await check_bench(self._bench, self._plan, with_ramp=self._plan.uses_ramps)
            await self._recorder.record(check)
            cable_ohm = require_passed(check)
            for device in self._loading.unread:
                await self._take_up(device.number, cable_ohm).remeasure()

    async def test_devices(self) -> None:
        """Return when the session has finished. A pause, a reload or a new temperature raises Stop."""
        while not await self.finish_if_done():
            if self.pause:
                raise self.pause
            if (cable_ohm := self._cable_ohm) is None or not self._loading.is_ready():
                raise Stop("load", "The next device is not in the chamber yet.")
            turn = self._loading.turn
            if turn.temperature_C != self._session.facts(Armed)[-1].temperature_C:
                raise Stop("load", f"The devices must now be brought to {degrees(turn.temperature_C)}.")
            self._device = self._take_up(turn.device, cable_ohm)
            await self._test(self._device)
            self._doubt_the_bench(self._session.devices[self._device.number])

    def _take_up(self, number: int, cable_ohm: float) -> Device:
        return Device(self._bench, self._plan, self._recorder, cable_ohm, number)

    async def _test(self, device: Device) -> None:
        if objection := await device.inspect():
            await device.finish(Outcome.UNKNOWN if device.shots else Outcome.REJECTED, objection)
            return
        await self._plan.expose(device, self._session)
        if not device.shots:
            await device.finish(Outcome.NO_FIRE, "measured, and not exposed")
        elif not self._plan.is_waiting(self._session.devices[device.number]):
            await device.finish(device.shots[-1].outcome, device.shots[-1].reason)
        await device.release()

    def _doubt_the_bench(self, device: DeviceHistory) -> None:
        """Stop when bad devices are better explained by a bad bench."""
        if shortfall := self._plan.shortfall(device):
            raise BenchFault(
                f"Device {device.number} proves nothing: {shortfall}",
                "Check the amplifier, and that the plan's limits leave room beyond the level",
            )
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
        may_end = not self._session.finished and not self._loading.unread
        if may_end and (ending := await asyncio.to_thread(self._plan.ending, self._session)):
            await self._recorder.record(ending)
        return self._session.finished is not None

    async def tidy_up(self) -> None:
        """With the bench safe, close what a stop or a crash left open. No shot is ever repeated (rule 3)."""
        if self._device:
            await self._device.account_for_interruption()
        await self._recorder.settle()
        for device in list(self._session.devices.values()):
            if device.pending:
                check = self._session.latest(Checked)
                cable_ohm = check.cable_ohm if isinstance(check, Checked) else None
                await self._take_up(device.number, cable_ohm or 0.0).account_for_interruption()
            shot = device.last_shot
            if shot is None or device.finished:
                continue
            outcome, reason = shot.outcome, shot.reason
            if outcome is Outcome.NO_FIRE and self._plan.may_expose_again and not device.correction:
                if not self._has_fixture or self._loading.contents() is not Contents.USED:
                    continue
                outcome, reason = Outcome.UNKNOWN, "another session used the bench before its test was over"
            await self._recorder.record(
                DeviceFinished(device=device.number, position=device.position, outcome=outcome, reason=reason)
            )
