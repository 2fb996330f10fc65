"""Small records written through the real journal, and a reader of the pages made from them."""

from html.parser import HTMLParser

import numpy as np

from daq.record import events
from daq.record.journal import Journal
from daq.record.session import read_session
from daq.record.traces import Traces

PULSE = events.Stimulus(current_A=2.0, width_s=1e-3)


def instrument(role, *, simulated=False, calibration_due="2999-01-01", serial="SN-1"):
    return events.Instrument(
        role=role,
        driver="any",
        address="none",
        maker="Maker",
        model=f"Model of {role}",
        serial=serial,
        firmware="1.0",
        simulated=simulated,
        calibration_due=calibration_due,
    )


def identified(*instruments):
    return events.Identified(instruments=instruments, clock_speed=1)


def measured(device, serial=None, resistance_ohm=1.4):
    return events.DeviceMeasured(
        device=device, load=1, position=device, serial=serial, resistance_ohm=resistance_ohm
    )


def intent(device):
    return events.Intent(
        shot=device, device=device, position=device, stimulus=PULSE, asked_level=2.0, step=None
    )


def shot(device, outcome, serial=None, **more):
    result = events.Shot(**dict(intent(device)), outcome=outcome, current_A=2.01, level=2.01, **more)
    return [measured(device, serial), intent(device), result]


def traces():
    step = np.repeat([0.0, 1.0, 0.0], 50)
    return Traces(-1e-4, 1e-5, 2 * step, 3 * step).to_bytes()


def write_record(path, facts, *, lot="Lot 7", operator="A. Tester", stored_traces=None):
    started = events.SessionStarted(
        session="s-1",
        software="1.0",
        operator=operator,
        seed=3,
        bench="bay-2",
        procedure="go-no-go",
        lot=lot,
        ambient_C=21.5,
        devices_planned=9,
        positions=40,
        level_unit="A",
        plan={},
        plan_text=f"# the plan of {lot}",
        bench_text="# the bench",
    )
    journal = Journal(path, started)
    for fact in facts:
        journal.append(fact, stored_traces if isinstance(fact, events.Shot) else None)
    journal.close()
    return read_session(path)


class Page(HTMLParser):
    """`text` is what a reader sees, and `top` the part of it that comes before the warnings."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.rows, self._parts = [], [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(self._parts)
        self.top = self.text.partition("Warnings")[0]

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]
        if tag == "tr":
            self.rows.append([])

    def handle_data(self, data):
        if data.strip() and self.tags[-1] != "style":
            self._parts.append(data)
            if self.tags[-1] == "td":
                self.rows[-1].append(data)
