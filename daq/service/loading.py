"""Which load a session needs next, what its operator must say of it, and the taking of that word (rule 6)."""

from daq.bench.bench import Bench
from daq.bench.ledger import SOMEBODY, Reached
from daq.config.units import degrees
from daq.procedures.procedure import Procedure, Turn
from daq.record.events import Armed, Loaded
from daq.record.recorder import Recorder
from daq.record.session import DeviceHistory
from daq.service.arming import ArmingRequest
from daq.service.fixture_use import Contents, FixtureUse

# The load of a single chamber that holds its dummy load.
DUMMY_ONLY_LOAD = 0
_NOBODY_NEAR = "and that nobody is near the chamber."


class Loading:
    """It keeps nothing: every answer comes from the record and the ledger."""

    def __init__(self, bench: Bench, plan: Procedure, recorder: Recorder, fixture_use: FixtureUse) -> None:
        self._bench = bench
        self._plan = plan
        self._recorder = recorder
        self._session = recorder.session
        self._fixture_use = fixture_use
        self._has_fixture = bench.config.selector is not None

    @property
    def unread(self) -> list[DeviceHistory]:
        """Interrupted devices that are still in the fixture. A single chamber is emptied for its check."""
        ledger, session = self._bench.ledger, self._session
        devices = session.devices.values() if self._has_fixture else ()
        return [each for each in devices if each.lacks_reading and ledger.holds(session, each.number)]

    @property
    def turn(self) -> Turn:
        return self._plan.next_turn(self._session, self._bench.config.positions)

    @property
    def place(self) -> tuple[int, int]:
        """The load and the position of the next device."""
        return self._plan.lot.place_of(self.turn.device, self._bench.config.positions)

    def contents(self, devices: int = 1) -> Contents:
        return self._fixture_use.contents_for(self._session, self.place[1], devices, self.turn.device)

    def is_ready(self, devices: int = 1) -> bool:
        """Whether so many devices can be tested with no new load, as far as the fixture goes."""
        loaded = self._session.load or (1 if self._has_fixture else None)
        in_chamber = self._has_fixture or self._session.id in self._bench.ledger.entry.sessions
        return in_chamber and self.place[0] == loaded and self.contents(devices) is not Contents.USED

    def request(self, *, is_checked: bool) -> ArmingRequest:
        """`is_checked` says whether the bench has passed its check since the session was opened."""
        session, lot, position = self._session, self._plan.lot, self.place[1]
        number, temperature_C = self.turn.device, self.turn.temperature_C
        serial = lot.serial_of(number) if number <= len(lot.serials) else None
        named = f"device {number}" + (f" ({serial})" if serial else "")
        is_begun = number in session.devices and session.devices[number].is_exposed
        # Better to ask now than in the middle of an unattended session.
        to_come = 1 if is_begun else max(self._plan.devices_planned - len(self._plan.results(session)), 1)
        needs_load = not self.unread and not self.is_ready(to_come)
        is_displaced = needs_load and self._has_fixture and self.place[0] == (session.load or 1)
        fresh = f"unexposed devices of {lot.name} are in the fixture, from {named} at position {position}"
        same = f"the fixture holds the same devices of {lot.name} as before"
        if not self._has_fixture and not is_checked:
            return ArmingRequest(f"the dummy load, and no device, is in the chamber, {_NOBODY_NEAR}", True)
        if not self._has_fixture:
            contents = (
                f"{named} of {lot.name}, {'exposed before' if is_begun else 'unexposed'}, is in the chamber"
            )
        elif needs_load:
            contents = f"this is a new load: {fresh}, and no exposed one stands beyond it"
            if is_displaced:
                contents += " (another session has used these positions)"
        elif self.contents() is Contents.PERHAPS_USED and not self.unread:
            beyond = f"{same}, unexposed {'after' if is_begun else 'from'} {named} at position {position}"
            if number < len(session.devices):
                beyond = f"{same}, unexposed after position {session.devices[len(session.devices)].position}"
            contents = f"{beyond if session.intents else fresh} (the bench knows nothing of what is loaded)"
        else:
            contents = same if session.intents else fresh
        before_C = [each.temperature_C for each in session.facts(Armed) if each.temperature_C is not None]
        soaked = f"{'the devices are' if self._has_fixture else 'it is'} at {degrees(temperature_C)}"
        return ArmingRequest(
            f"{contents}, that {soaked}, {_NOBODY_NEAR}",
            needs_load,
            temperature_C=temperature_C,
            temperature_has_changed=bool(before_C) and before_C[-1] != temperature_C,
            is_displaced=is_displaced,
        )

    async def take_word(self, request: ArmingRequest, *, is_checked: bool) -> None:
        """The ledger first: if the record then missed the load, the bench would only ask for it again."""
        ledger, session, (load, position) = self._bench.ledger, self._session, self.place
        # The word is given of this record's devices, which another copy's need not be.
        ledger.advance(session.id, Reached(session.intents, session.hash))
        if not self._has_fixture and not is_checked:
            await ledger.take_word(None, position, reloaded=True)
        elif request.load:
            await ledger.take_word(session.id, position, reloaded=True)
            await self._recorder.record(Loaded(load=load))
        elif not self.unread:
            exposed = [
                (each.position, SOMEBODY if each.finished else session.id)
                for each in session.devices.values()
                if each.load == load and each.is_exposed
            ]
            await ledger.take_word(session.id, position, reloaded=False, exposed=exposed)
            if session.load is None:
                await self._recorder.record(Loaded(load=load))
