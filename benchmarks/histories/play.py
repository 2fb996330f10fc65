"""Plays one history, and raises the first violation."""

import os
import tempfile
from collections import deque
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
    world, operator, acts = lab.world, Operator(lab), deque(lab.history.acts)
    chore_at, gives_up_at, is_done = world.now, world.now + _PATIENCE_S, False
    turns = None
    while not world.violation:
        if acts and turns is None and (is_done or acts[0].cue == "now" or acts[0].cue in lab.cues):
            turns = acts[0].turns
        if turns == 0 or (turns and not lab.program):
            world.tally["acts"] += 1
            for record in lab.records.values():
                verdict_of(lab, record)
            world.tally["acts while armed"] += world.is_armed
            for act in acts.popleft().what.split("; "):
                name, *arguments = act.split()
                getattr(operator, name)(*arguments)
            lab.cues.clear()
            turns, is_done, chore_at = None, False, world.now + _CHORE_S
        elif lab.program and lab.program.loop.step():
            turns = turns and turns - 1
        elif world.now < chore_at:
            _pass_time(lab, chore_at)
        elif is_done and not acts:
            return
        else:
            is_done, chore_at = not operator.attend(), world.now + _CHORE_S
            if world.now > gives_up_at:
                status = lab.program and lab.program.service.board.status
                world.require(False, "deadlock", f"{status}, last refused with: {operator.last_refusal}")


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
