"""Nothing is energised without the door, the key and a person. The two conveniences are for simulators."""

import sys

import pytest

from daq.errors import InputError
from daq.record.events import Armed, Identified
from tests.rig import daq, run_arguments
from tests.truth import assert_is_off, by_device

QUICK = {"vent_time": "0 s", "misfire_wait": "0.1 s", "web": None}
MIXED = QUICK | {"clock_speed": 1, "simulation.disguised": ["meter"]}
needs_terminal = pytest.mark.skipif(sys.platform == "win32", reason="needs a pty")


@pytest.mark.parametrize(("move", "words"), [("door open", "door loop is open"), ("key off", "key is off")])
def test_an_open_interlock_cannot_be_armed(make_simulated_bench, move, words):
    lab = make_simulated_bench(QUICK)
    lab.simulators.operate(move)
    assert words in lab.run(lab.plan()).message
    assert not lab.truth()
    assert not lab.witnessed("heartbeat")


def test_with_no_terminal_nothing_is_armed_or_even_touched(make_simulated_bench):
    heard = []
    lab = make_simulated_bench(QUICK, on_witness=heard.append)
    assert "typed at a terminal" in daq(*run_arguments(lab, lab.plan(), yes=False), status=2).stderr
    assert not heard


def test_yes_is_refused_if_one_instrument_is_real(make_simulated_bench):
    lab = make_simulated_bench(MIXED)
    assert "--yes is only for" in daq(*run_arguments(lab, lab.plan()), status=2).stderr
    assert "--yes is only for" in daq("check", lab.bench_file, "--yes", status=2).stderr
    assert not lab.truth()
    assert not lab.record.exists()


@pytest.mark.parametrize(
    ("bench", "words"),
    [
        (MIXED | {"clock_speed": 2}, "clock_speed is only for"),
        (MIXED | {"simulation.disguised": ["generator", "amplifier"]}, "needs a real interlock"),
    ],
)
def test_a_real_bench_gets_no_fast_clock_and_no_simulated_interlock(make_simulated_bench, bench, words):
    lab = make_simulated_bench(bench)
    with pytest.raises(InputError, match=words):
        lab.run(lab.plan())
    assert not lab.truth()


@needs_terminal
def test_a_mixed_bench_runs_on_the_typed_word_and_its_report_says_what_it_was(
    make_simulated_bench, processes
):
    lab = make_simulated_bench(MIXED)
    running = processes.start_at_terminal(
        *run_arguments(lab, lab.plan("neyer", {"test.devices": 2}), yes=False)
    )
    running.answer("Type ARM", "yes")
    running.wait_to_say("Type ARM", times=2)
    assert not lab.truth()
    assert not lab.witnessed("heartbeat")
    running.answer("Type ARM", "ARM")
    running.finish()

    session = lab.session()
    (armed,) = session.facts(Armed)
    assert (armed.operator, armed.typed) == ("tester", True)
    assert armed.statement in " ".join(running.output.split())
    assert [each.role for each in session.facts(Identified)[0].instruments if not each.simulated] == ["meter"]
    assert list(by_device(lab.truth())) == [1, 2]
    report = lab.record.with_suffix(".html").read_text(encoding="utf-8")
    assert "simulated" in report[report.index("<body") : report.index("<h2")].lower()


def test_the_heartbeat_toggles_only_while_armed(make_simulated_bench):
    seen = []
    lab = make_simulated_bench(QUICK | {"misfire_wait": "3 min"}, on_witness=seen.append)
    lab.run(lab.plan("dwell", {"test.devices": 4}))
    beats_s = [each["monotonic_s"] for each in seen if each["kind"] == "heartbeat"]
    last_command_s = max(each["monotonic_s"] for each in seen if each["kind"] == "command")
    assert len(beats_s) > 1
    assert beats_s[0] < lab.truth()[0]["monotonic_s"]
    # One toggle may be on its way as the bench is made safe. The misfire wait has room for six.
    assert sum(beat_s > last_command_s for beat_s in beats_s) <= 1
    assert_is_off(lab)
