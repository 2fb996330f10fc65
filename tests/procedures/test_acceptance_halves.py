"""Acceptance with one half, or a temperature for each, against what the simulators saw."""

from daq.procedures import findings
from daq.record.events import Armed
from daq.record.export import device_rows

FAST = {"clock_speed": 1000}
SMALL = {"test.devices": 3, "no_fire.dwell": "2 s"}
HOT_THEN_COLD = SMALL | {"no_fire.temperature": "185 F", "all_fire.temperature": "-35 C"}


def stimuli(lab):
    """The position of each, and whether it was a dwell."""
    return [(line["position"], line["width_s"] > 1) for line in lab.truth() if line["position"]]


def armed_at(lab):
    return [fact.temperature_C for fact in lab.session().facts(Armed)]


def test_a_no_fire_half_alone_fires_nothing(make_simulated_bench):
    lab = make_simulated_bench(FAST)
    lab.run(lab.plan("acceptance", SMALL | {"all_fire": None, "device.allows_repeated_exposure": None}))
    assert stimuli(lab) == [(1, True), (2, True), (3, True)]
    found = findings(lab.session())
    assert (found.values["verdict"], found.values["all_fire"]["trials"]) == ("pass", 0)
    assert "Only the no-fire half" in found.sentence
    assert "the devices are at 22 °C" in lab.session().facts(Armed)[0].statement


def test_an_all_fire_half_alone_has_no_dwell(make_simulated_bench):
    lab = make_simulated_bench(FAST, faults=["dud@2"])
    lab.run(lab.plan("acceptance", {"test.devices": 3, "no_fire": None}))
    assert stimuli(lab) == [(1, False), (2, False)]
    assert findings(lab.session()).values["verdict"] == "fail"


def test_each_half_of_each_load_is_armed_for_at_its_own_temperature(make_simulated_bench):
    lab = make_simulated_bench(FAST | {"selector.positions": "101:103"}, faults=["open-bridge@2"])
    assert lab.run(lab.plan("acceptance", HOT_THEN_COLD), attended=True).complete
    assert stimuli(lab) == [(1, True), (3, True), (1, False), (3, False), (1, True), (1, False)]
    assert armed_at(lab) == [line["temperature_C"] for line in lab.witnessed("temperature")]
    assert armed_at(lab) == [85, -35, 85, -35]
    assert [row["ambient_C"] for row in device_rows(lab.session()) if row["stimuli"]] == [-35] * 3
    assert findings(lab.session()).values["verdict"] == "pass"


def test_a_session_that_stops_among_its_pulses_resumes_cold(make_simulated_bench):
    triggers = []

    def open_the_door_at_the_second_pulse(line):
        if line["kind"] == "trigger" and line["devices"]:
            triggers.append(line)
            if len(triggers) == 6:
                lab.simulators.operate("door open")

    lab = make_simulated_bench(FAST, on_witness=open_the_door_at_the_second_pulse)
    plan = lab.plan("acceptance", HOT_THEN_COLD | {"test.devices": 4})
    assert not lab.run(plan, attended=True).complete
    lab.simulators.operate("door close")
    lab.run(plan, attended=True)
    assert armed_at(lab)[:3] == [85, -35, -35]
    assert stimuli(lab)[:8] == [
        (position, is_dwell) for is_dwell in (True, False) for position in (1, 2, 3, 4)
    ]


def test_an_acceptance_needs_a_half(daq, simulated_bench):
    plan = simulated_bench.plan("acceptance", {"no_fire": None, "all_fire": None})
    result = daq("check", simulated_bench.bench_file, plan, "--yes")
    assert result.status == 2
    assert "both are missing" in result.err
