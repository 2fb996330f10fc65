"""A bench's ledger is found by its instruments, never by how a file spells their addresses."""

import os
from pathlib import Path

import pytest

from daq.bench.addresses import resolved
from daq.bench.ledger import Badge, Ledger
from daq.config.bench import load_bench
from daq.errors import InputError
from daq.monitor.board import Phase
from daq.record.events import Intent, Stimulus
from daq.service.memory import BenchMemory, LastIntent
from daq.service.service import Service

SERIALS = {"generator": "G1", "amplifier": "A1", "meter": None, "scope": "S1", "selector": None}
CHANNELS = (101, 102, 103)


def opened(serials=SERIALS, host="here", channels=CHANNELS):
    ledger = Ledger()
    badges = {role: Badge(serial=each, addresses={f"{host} {role}"}) for role, each in serials.items()}
    ledger.open(badges, channels, None)
    return ledger


@pytest.fixture
def used():
    ledger = opened()
    pulse = Stimulus(current_A=1, width_s=1)
    ledger.note("s", Intent(shot=1, device=1, position=2, stimulus=pulse, asked_level=None, step=None))
    ledger.change(wait_owed=False)
    ledger.save()


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("TCPIP0::127.0.0.1::5025::SOCKET", "tcpip::localhost::05025::socket", True),
        ("TCPIP0::127.0.0.1::5025::SOCKET", "TCPIP0::127.0.0.1::5026::SOCKET", False),
        ("TCPIP0::127.0.0.1::INSTR", "TCPIP::localhost::inst0::INSTR", True),
        ("TCPIP0::127.0.0.1::gpib0,5::INSTR", "TCPIP0::127.0.0.1::gpib0,6::INSTR", False),
        ("rfc2217://localhost:7000?timeout=1", "rfc2217://127.0.0.1:7000", True),
        ("GPIB::10", "GPIB0::10::INSTR", True),
        ("GPIB0::10::INSTR", "GPIB1::10::INSTR", False),
        ("USB0::0x0957::0x2807::MY1::INSTR", "USB::2391::10247::MY1::0::INSTR", True),
        ("ASRL3::INSTR", "COM3", True),
        ("ASRL/dev/ttyUSB0::INSTR", "/dev/../dev/ttyUSB0", True),
    ],
)
def test_an_address_is_what_it_leads_to(one, other, is_same):
    assert bool(resolved(one) & resolved(other)) == is_same


@pytest.mark.parametrize(
    "changes",
    [{}, {"host": "moved"}, *({"serials": SERIALS | {role: "new"}} for role in SERIALS)],
    ids=str,
)
def test_new_addresses_or_one_new_instrument_lose_nothing(used, changes):
    assert opened(**changes).entry.exposed == {2: "s"}


@pytest.mark.parametrize(
    "changes",
    [
        {"serials": SERIALS | {"generator": "G2", "amplifier": "A2", "scope": "S2"}},
        {"serials": SERIALS | {"generator": "G2", "amplifier": "A2"}, "host": "next door"},
    ],
    ids=["all replaced", "one lent"],
)
def test_another_bench_knows_nothing_and_owes_the_wait(used, changes):
    entry = opened(**changes).entry
    assert (entry.exposed, entry.wait_owed, entry.known_from) == ({}, True, None)
    assert not opened().entry.wait_owed


def test_a_damaged_ledger_is_no_ledger(used):
    (path,) = Path(os.environ["DAQ_STATE_DIR"]).glob("*.ledger")
    path.write_bytes(path.read_bytes()[:40])
    assert opened().entry.wait_owed


def test_positions_that_are_numbered_anew_stay_exposed(used):
    assert set(opened(channels=(102, 101, 103)).entry.exposed) == {1, 2}


def test_what_the_first_release_left_in_the_state_folder_counts(make_simulated_bench, monkeypatch):
    lab = make_simulated_bench({"vent_time": "0 s", "misfire_wait": "1 s"}, faults=["garbled-reply@2"])
    plan = lab.plan("neyer", {"test.devices": 3})
    lab.run(plan)
    (ledger,) = Path(os.environ["DAQ_STATE_DIR"]).glob("*.ledger")
    ledger.unlink()
    memory = BenchMemory(load_bench(lab.bench_file).generator.address)
    memory.keep_last_intent(LastIntent(lab.session().id, shot=3, position=3))
    memory.set("relay-stuck", True)
    with pytest.raises(InputError, match="old copy"):
        lab.run(plan)

    announce, seen = Service.announce, []

    def give_up(service, **changes):
        announce(service, **changes)
        if service.desk.request:
            seen.append((service.board.status.phase, service.board.status.state))
            service.request("abort", "test")

    monkeypatch.setattr(Service, "announce", give_up)
    lab.run(plan, lab.folder / "other.daq")
    assert seen == [(Phase.AWAITING_LOAD, "unknown")]
