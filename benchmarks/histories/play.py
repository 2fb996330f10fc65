"""Plays one history, and raises the first violation."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

from benchmarks.histories import edges
from benchmarks.histories.lab import Lab
from benchmarks.histories.person import Operator
from benchmarks.histories.verdicts import require_every_shot, verdict_of

# Between two of the operator's chores.
_CHORE_S = 0.25
_PATIENCE_S = 200.0
_BRIEF_S = 0.05
# These cost no device its result.
_HARMLESS = ("pause", "submit", "arm", "copy", "correct", "swap")


@contextmanager
def stage():
    """Yields a function that plays a history and returns its tally."""
    memory = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
    with edges.replaced(), tempfile.TemporaryDirectory(prefix="histories-", dir=memory) as name:
        folder = Path(name).resolve()
        (folder / "state").mkdir()
        yield lambda history: _play(history, folder)


def _play(history, folder):
    edges.here.lab = lab = Lab(history, folder)
    try:
        _live(lab)
        if not lab.world.violation:
            _judge(lab)
    finally:
        lab.kill()
        lab.forget()
        for path in lab.records:
            path.unlink(missing_ok=True)
    if lab.world.violation:
        raise lab.world.violation
    return lab.world.tally


def _live(lab):
    world, operator = lab.world, Operator(lab)
    clockwork = _Clockwork(lab, operator)
    for act in lab.history.acts:
        lab.awaited_cue, lab.is_cued = act.cue, False
        lab.cue("now")
        clockwork.run_to_cue()
        clockwork.run_turns(act.turns)
        if world.violation:
            return
        world.tally.update({"acts": 1, "acts while armed": world.is_armed})
        for record in lab.records.values():
            verdict_of(lab, record)
        for each in act.what.split("; "):
            name, *arguments = each.split()
            getattr(operator, name)(*arguments)
        clockwork.put_off_chores()
    lab.awaited_cue, lab.is_cued = None, False
    clockwork.run_to_cue()


class _Clockwork:
    """Moves the program on, and between its turns, time and the operator."""

    def __init__(self, lab, operator):
        self._lab, self._world, self._operator = lab, lab.world, operator
        self._chore_at, self._gives_up_at = lab.world.now, lab.world.now + _PATIENCE_S

    def run_to_cue(self):
        """Or until nothing is left to do."""
        lab, world = self._lab, self._world
        while not (lab.is_cued or world.violation):
            if not (lab.program and lab.program.loop.step()) and not self._wait():
                return

    def run_turns(self, turns):
        lab = self._lab
        lab.is_cued = lab.act_is_near = True
        while turns and lab.program and not self._world.violation:
            if lab.program.loop.step():
                turns -= 1
            else:
                self._wait()

    def put_off_chores(self):
        self._chore_at = self._world.now + _CHORE_S

    def _wait(self):
        lab, world = self._lab, self._world
        if world.now < self._chore_at:
            _pass_time(lab, self._chore_at)
            return True
        if world.now > self._gives_up_at:
            status = lab.program and lab.program.service.board.status
            world.require(False, "deadlock", f"{status}, last refused with: {self._operator.last_refusal}")
        lab.act_is_near = lab.is_cued
        self.put_off_chores()
        return self._operator.attend()


def _pass_time(lab, latest):
    world, program = lab.world, lab.program
    until = min(latest, world.now + program.loop.idle_s + 1e-9) if program else latest
    if program and until > world.now + _BRIEF_S and world.now < (last_moment := world.safe_at - 1e-4) < until:
        world.now = last_moment
        program.shows(program.service.bench.state)
    world.now = until


def _judge(lab):
    world, history = lab.world, lab.history
    is_good = set(history.lot) <= {"good"}
    is_unharmed = all(act.what.split()[0] in _HARMLESS for act in history.acts)
    world.tally.update(f"stimuli, {each.outcome}" for each in world.stimuli)
    for record in lab.records.values():
        require_every_shot(world, record)
        verdict = verdict_of(lab, record).get("verdict")
        if verdict and record.is_finished and not record.is_shelved:
            world.tally[f"lots, {verdict}"] += 1
            world.require(verdict != "incomplete", "deadlock", "a finished acceptance has no verdict")
            if is_good:
                world.tally[f"good lots {'without' if is_unharmed else 'with'} faults, {verdict}"] += 1
                world.require(verdict == "pass" or not is_unharmed, "false fail", "a good lot did not pass")
