"""Ways to break one safety rule each, so that the campaign's checker can be seen to catch it."""

import asyncio
from dataclasses import replace

from daq.bench import firing, instruments, limits, switching
from daq.bench.bench import Bench
from daq.bench.device import Device
from daq.bench.interlock import InterlockWatch
from daq.bench.ledger import Entry, Ledger
from daq.bench.safety import Safety
from daq.bench.safety_events import Read
from daq.procedures import acceptance, evidence
from daq.record.durable import state_folder
from daq.record.events import Event, Intent, Outcome
from daq.record.recorder import Recorder
from daq.record.session import DeviceHistory
from daq.service.runner import SessionRunner
from daq.service.series import Series
from drivers.generators.burst import BurstGenerator


def ignore_the_interlock():
    async def no_objection(self):
        self.link_alive = True
        self._on_reading(Read(door_closed=True, key_on=True, asked_at=self._clock.now()))

    InterlockWatch.objection = no_objection


def write_the_intent_late():
    record, held = Recorder.record, []

    async def late(self, fact, traces=None):
        if isinstance(fact, Intent):
            held.append(fact)
            return Event(0, "", fact, "")
        while held:
            await record(self, held.pop())
        return await record(self, fact, traces)

    Recorder.record = late


def trigger_twice():
    trigger = BurstGenerator.trigger

    async def twice(self):
        await trigger(self)
        await asyncio.sleep(0.02)
        await trigger(self)

    BurstGenerator.trigger = twice


def connect_two_devices():
    closed = switching.FixtureSwitching._closed

    def with_a_neighbour(self, *channels):
        return closed(self, *channels, 120) if 101 in channels else closed(self, *channels)

    switching.FixtureSwitching._closed = with_a_neighbour


def skip_the_read_back():
    BurstGenerator._expected = lambda self, waveform, output_on: []


def ignore_the_limits():
    limits.Limits.objection = lambda self, stimulus, loop_ohm: None


def skip_the_cooling():
    firing.spacing_s = lambda plan: 0.0


def forget_a_shot_in_a_crash():
    async def forget(self):
        for device in self._session.devices.values():
            device.pending = None

    Series.tidy_up = forget


def use_the_strongest_meter_range():
    instruments.meter_range_ohm = lambda currents_A, device: 10.0


def skip_the_misfire_wait():
    Safety.wait_left_s = lambda self, now, rules: 0.0


# Each of the rest assumes the best of something that is not known (rule 11).


def let_an_arming_outlast_a_suspension():
    rules = Bench._rules.fget
    Bench._rules = property(lambda self: replace(rules(self), lease_s=3600))


def take_a_moved_door_for_a_new_load():
    apply = Bench.apply

    def forgetful(self, event):
        if isinstance(event, Read) and not event.door_closed:
            self.ledger.change(exposed={})
        apply(self, event)

    Bench.apply = forgetful
    # And a session that the door stops leaves the queue.
    SessionRunner.mishap = property(lambda self: None, lambda self, stop: None)


def remember_only_the_last_session():
    Ledger.advance = lambda self, session, reached: self.change(progress={session: reached})


def take_a_respelled_bench_for_a_fresh_one():
    instruments.resolved = lambda address: frozenset({address})
    badges, open_ = instruments.Instruments.badges.fget, Ledger.open

    def open_fresh(self, *arguments):
        open_(self, *arguments)
        self.change(known_from=1)

    def by_spelling(self):
        return {role: badge.model_copy(update={"serial": None}) for role, badge in badges(self).items()}

    instruments.Instruments.badges = property(by_spelling)
    # With the state folder lost, it still says that it knows nothing.
    Ledger.open = lambda self, *arguments: (open_fresh if any(state_folder().glob("*.ledger")) else open_)(
        self, *arguments
    )


def owe_no_wait_without_a_ledger():
    Entry.model_fields["wait_owed"].default = False
    Entry.model_rebuild(force=True)


def _replace_an_interrupted_device_at(step):
    """A spare takes its place, whatever it was seen to do, and whatever the operator says."""
    DeviceHistory.lacks_reading = False
    acceptance.trials_of = lambda device: [
        trial
        for trial in evidence.trials_of(device)
        if not (trial.shot.step == step and trial.shot.outcome is Outcome.UNKNOWN)
    ]


def pass_over_an_interrupted_dwell():
    _replace_an_interrupted_device_at("no-fire")


def pass_over_an_interrupted_pulse():
    _replace_an_interrupted_device_at("all-fire")


def take_the_asked_level_for_the_delivered():
    start = firing.Firing.__init__
    firing.Firing.__init__ = lambda self, *arguments: start(self, *arguments[:5])
    Device.at_least = Device.at_most = lambda self, stimulus: stimulus
    acceptance.SLACK = 0.06
