"""All of the product that is replaced: drivers, clock, locks, the log, storage, and trace arithmetic."""

import math
import os
import pickle
import sys
from contextlib import contextmanager
from functools import cache, lru_cache
from itertools import count
from types import SimpleNamespace

import pytest
import structlog

from benchmarks.histories.instruments import ROLES
from daq import designs, procedures
from daq.bench import clock, delivery
from daq.bench.measurement import sensor, shape
from daq.config import bench, units
from daq.errors import DaqError
from daq.record import durable, journal, lock, verify
from daq.record.events import Event
from daq.record.traces import Traces
from daq.service import admission
from daq.stats import demonstration
from drivers import registry

# The laboratory of the history that is being played.
here = SimpleNamespace(lab=None)

# No two events share one, as no two share a time stamp.
_hashes = count()


def replace_everywhere(patch, function, stand_in):
    for name, module in list(sys.modules.items()):
        if (
            name.startswith(("daq.", "drivers.", "tests.bench."))
            and vars(module).get(function.__name__) is function
        ):
            patch.setattr(module, function.__name__, stand_in)


@contextmanager
def replaced():
    stand_ins = {
        registry.names: lambda role: ["model"],
        registry.create: lambda role, name, connection: ROLES[role](here.lab.program, role, connection),
        lock.claim: _claim,
        durable.state_folder: lambda: here.lab.state_folder,
        durable.write_private: _write_private,
        journal.read_events: lambda path: list(here.lab.records[path].events),
        journal.read_traces: lambda path, sha256: pickle.loads(here.lab.traces[sha256]),
        verify.verify: lambda path: verify.Verification(1, 0, "", []),
        delivery.measure: _measure,
        delivery.idle_levels: lambda traces: (0.0, 0.0),
        shape.pulse_shape: lambda *_: SimpleNamespace(overshoot=0.0, ringing_s=0.0, flatness=0.0),
        sensor.sense: _sense,
    }
    # These are the product's own, and only remembered.
    for pure in (procedures.parse_plan, bench.parse_bench):
        stand_ins[pure] = _by_text(pure)
    for pure in (demonstration.demonstrated_reliability, units.format_quantity, designs.setting_kinds):
        stand_ins[pure] = lru_cache(4096)(pure)
    stand_ins[admission.vet] = _once_for_each_pair_of_files(admission.vet)
    logging = structlog.get_config()
    with pytest.MonkeyPatch.context() as patch:
        for function, stand_in in stand_ins.items():
            replace_everywhere(patch, function, stand_in)
        patch.setattr(clock, "_now", lambda: here.lab.world.now)
        patch.setattr(Traces, "to_bytes", lambda traces: pickle.dumps(traces))
        for method in ("__init__", "append", "close"):
            patch.setattr(journal.Journal, method, getattr(_Journal, method))
        structlog.configure(wrapper_class=lambda *_, **__: _LOG)
        try:
            yield
        finally:
            structlog.configure(**logging)


def _ignore(*_, **__):
    pass


def _log_error(message, **details):
    if error := details.get("exc_info"):
        here.lab.program.crashed(error)


_LOG = SimpleNamespace(debug=_ignore, info=_ignore, warning=_ignore, error=_log_error)


def _by_text(parse):
    parsed = cache(lambda text: parse(text, "the model's file"))
    return lambda text, source: parsed(text)


def _once_for_each_pair_of_files(vet):
    passed = set()

    def vet_once(bench, plan_file):
        if (texts := (bench.file.text, plan_file.text)) not in passed:
            vet(bench, plan_file)
            passed.add(texts)

    return vet_once


def _claim(name, refusal):
    held = here.lab.locks
    if name in held:
        raise lock.InUseError(refusal)
    held.add(name)
    return SimpleNamespace(release=lambda: held.discard(name))


def _write_private(path, text):
    if not here.lab.can_write:
        raise DaqError(f"{path} cannot be written.")
    file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    os.write(file, text.encode())
    os.close(file)
    os.utime(path, (here.lab.world.now,) * 2)


class _Journal:
    def __init__(self, path, first=None):
        self.path, self._lock = path, _claim(str(path), f"{path} is in use.")
        if first:
            try:
                self.append(first)
            except journal.JournalError:
                self.close()
                raise

    def append(self, fact, traces=None):
        lab = here.lab
        if not lab.can_write:
            raise journal.JournalError(f"The record {self.path} cannot be written.")
        if traces:
            lab.traces[fact.traces_sha256] = traces
        record = lab.records[self.path]
        lab.written(record, event := Event(len(record.events) + 1, "", fact, str(next(_hashes))))
        return event

    def close(self):
        self._lock.release()


def _sense(traces, *_):
    output_at_s = float(traces.sensor_V[0])
    return sensor.Sensed(None if math.isnan(output_at_s) else output_at_s)


def _measure(traces, asked, cable_ohm, limits, *_, **__):
    current_A, lasted_s = map(float, traces.current_A)
    power_W = current_A * float(traces.voltage_V[0])
    return delivery.Delivery(
        start_s=0.0,
        width_s=lasted_s,
        current_A=current_A,
        power_W=power_W,
        energy_J=power_W * lasted_s,
        offered_current_A=current_A,
        offered_power_W=power_W,
        offered_energy_J=power_W * asked.width_s,
        cut_short=lasted_s < asked.width_s * (1 - limits.tolerance),
        lasted_s=lasted_s,
    )
