"""A mistake in a bench or plan file is refused with the file, the key and the fix."""

import codecs

import pytest

from daq.bench.bench import Bench
from daq.config.bench import load_bench, read_bench
from daq.config.examples import FOLDER, SIMULATED_BENCH, example_plan, example_plans
from daq.config.units import format_quantity, parse_quantity
from daq.errors import InputError
from daq.procedures import read_plan
from daq.service.admission import vet
from daq.testing.lab import edited
from tests.rig import daq, run_arguments


def refusal(tmp_path, plan="neyer", plan_changes=None, bench_changes=None):
    plan_path, bench_path = tmp_path / "plan.toml", tmp_path / "bench.toml"
    plan_path.write_text(edited(example_plan(plan).read_text("utf-8"), plan_changes), "utf-8")
    bench_path.write_text(edited(SIMULATED_BENCH.read_text("utf-8"), bench_changes), "utf-8")
    with pytest.raises(InputError) as refused:
        vet(Bench(read_bench(bench_path)), read_plan(plan_path))
    return str(refused.value)


@pytest.mark.parametrize("name", example_plans())
def test_the_example_plans_fit_the_simulated_bench(name):
    plan_file = read_plan(example_plan(name))
    vet(Bench(read_bench(SIMULATED_BENCH)), plan_file)
    assert plan_file.plan.devices_planned <= 40


def test_the_real_bench_file_is_valid_without_being_connected_to():
    assert (
        "are valid" in daq("check", FOLDER / "bench-real.toml", example_plan("neyer"), "--files-only").stdout
    )


@pytest.mark.parametrize(
    ("plan", "key", "value", "fix"),
    [
        ("neyer", "test.widht", "2 ms", 'Did you mean "width"'),
        ("neyer", "test.width", None, "missing"),
        ("neyer", "test.width", 2, "has no unit"),
        ("neyer", "test.width", "2 mA", "Give it in s"),
        ("neyer", "test.width", "2 MS", "unknown unit"),
        ("neyer", "test.width", "2,5 ms", "decimal point"),
        ("neyer", "test.width", "nan ms", "finite number"),
        ("neyer", "test.width", "1e999 s", "too large"),
        ("neyer", "test.width", "-2 ms", "greater than 0"),
        ("neyer", "test.width", "3 ms", "past the plan's limits.max_width"),
        ("neyer", "test.width", "50 us", "below the bench's limits.min_width"),
        ("neyer", "test.confidence", float("nan"), "finite number"),
        ("neyer", "test.confidence", 95, "less than 1"),
        ("neyer", "test.devices", 2.5, "integer"),
        ("neyer", "design.high", "6 A", "past the plan's limits.max_current"),
        ("neyer", "design.maximum", "5.1 A", "past the plan's limits.max_current"),
        ("neyer", "design.high", "3 W", "Give it in A"),
        ("neyer", "design.high", float("inf"), "finite number"),
        ("neyer", "design.sigma", "1 A", 'Did you mean "sigma_guess"'),
        ("neyer", "design.name", "nayer", 'Did you mean "neyer"'),
        ("neyer", "procedure", "gonogo", 'Did you mean "go-no-go"'),
        ("neyer", "limits", None, "Add a [limits] table"),
        ("neyer", "limits.max_current", "13 A", "past the bench's limits.max_current"),
        ("neyer", "lot.size", 10, "needs 30"),
        ("neyer", "lot.first_position", 41, "40 position"),
        ("neyer", "device.rated_no_fire_current", "0.5 mA", "no range"),
        ("neyer", "format", 2, "reads format = 1"),
        ("bruceton", "design.step", "1 mJ", "decades"),
        ("pulse-train", "limits.spacing", "599 ms", "at least 600 ms"),
        ("pulse-train", "device.allows_repeated_exposure", None, "set it true"),
        ("pulse-train", "steps.ceiling", "40 mJ", "past the plan's limits.max_current"),
        ("pulse-train", "test.width", "1 s", "at most 240 ms"),
        ("ramp", "test.rise_time", "1 s", "at least"),
        ("ramp", "device.critical_temperature", None, "322 °C"),
        ("acceptance", "all_fire.max_time_to_function", "1 s", "max_function_delay"),
    ],
)
def test_a_mistake_in_a_plan(tmp_path, plan, key, value, fix):
    said = refusal(tmp_path, plan, {key: value})
    assert said.startswith(f"{tmp_path / 'plan.toml'}: ")
    assert key in said
    assert fix in said


@pytest.mark.parametrize(
    ("key", "value", "fix"),
    [
        ("misfire_wait", None, "missing"),
        ("misfire_wiat", "5 min", 'Did you mean "misfire_wait"'),
        ("name", "a/b#", "MQTT topics"),
        ("clock_speed", float("nan"), "finite number"),
        ("limits.max_current", "30 A", "amplifier.max_current"),
        ("meter.driver", "keysight-34401", 'Did you mean "keysight-34401a"'),
        ("meter.address", "127.0.0.1:5025", "TCPIP"),
        ("meter.address", None, "TCPIP"),
        ("meter.calibration_due", "soon", "date"),
        ("interlock.address", "socket://127.0.0.1:1", "handshake lines"),
        ("meter.address", "TCPIP0::127.0.0.1::15025::SOCKET", "that of the generator too"),
        ("misfire_wait", "5 ms", '"5 min"'),
        ("generator.load", "HighZ", '"high-Z"'),
        ("limits.tolerance", "30 %", '"20 %"'),
        ("limits.min_current", "50 MA", "MA is mega"),
        ("meter.calibration_due", "30.06.2027", "2027-06-30"),
        ("simulation.stand_ins.meter.lik", "keithley-2000", 'Did you mean "like"'),
        ("amplifier.gain", 2, "2 A/V"),
        ("scope.current.scale", "0.1 V", "V/A"),
        ("selector.positions", "101-120", "101:120"),
        ("selector", 3, "table"),
        ("dummy_load", {"current": "15 A"}, "limits.max_current"),
        (
            "selector",
            {
                "driver": "keysight-34970a",
                "positions": "1:4",
                "dummy_load": 4,
                "short": 5,
                "to_meter": 6,
                "to_amplifier": 7,
            },
            "named twice",
        ),
    ],
)
def test_a_mistake_in_a_bench_file(tmp_path, key, value, fix):
    said = refusal(tmp_path, bench_changes={key: value})
    assert said.startswith(f"{tmp_path / 'bench.toml'}: {key}")
    assert fix in said


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"selector": None, "cable_resistance": "0.2 ohm", "dummy_load.resistance": "1.03 ohm"},
            "dummy_load.resistance",
        ),
        ({"generator.driver": "agilent-33220a", "limits.min_current": "10 mA"}, "limits.min_current"),
        ({"limits.max_rise_time": "50 us"}, "limits.min_width"),
    ],
)
def test_a_bench_that_does_not_suit_itself_or_the_plan(tmp_path, changes, words):
    assert f"bench.toml: {words}" in refusal(tmp_path, bench_changes=changes)


def test_a_mistake_is_refused_before_any_instrument_is_touched(make_simulated_bench):
    heard = []
    lab = make_simulated_bench(on_witness=heard.append)
    assert (
        "design.high" in daq(*run_arguments(lab, lab.plan("neyer", {"design.high": "9 A"})), status=2).stderr
    )
    broken = lab.folder / "broken.toml"
    broken.write_text("width = 2 ms")
    assert "line 1" in daq(*run_arguments(lab, broken), status=2).stderr
    assert not heard
    assert not lab.record.exists()


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("cp1252"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode(),
    ],
    ids=["bom", "utf-16", "windows", "old mac", "pasted"],
)
def test_files_mean_the_same_however_they_are_saved(tmp_path, save):
    for original, load in (
        (example_plan("ramp"), lambda path: read_plan(path).plan),
        (SIMULATED_BENCH, load_bench),
    ):
        (tmp_path / "saved.toml").write_bytes(save(original.read_text("utf-8")))
        assert load(tmp_path / "saved.toml") == load(original)


@pytest.mark.parametrize(
    ("written", "unit", "value"),
    [
        ("0.8 ms", "s", 8e-4),
        ("800µs", "s", 8e-4),
        ("800 μs", "s", 8e-4),
        ("5 min", "s", 300),
        ("1.4\u00a0Ω", "ohm", 1.4),
    ],
)
def test_units_as_people_write_them(written, unit, value):
    assert parse_quantity(written, unit) == value
    assert parse_quantity(format_quantity(value, unit), unit) == value


def test_init_writes_the_examples_and_overwrites_nothing(tmp_path):
    daq("init", tmp_path)
    assert {"bench.toml", "neyer.toml", "width-power.toml"} < {path.name for path in tmp_path.glob("*.toml")}
    (tmp_path / "neyer.toml").write_text("mine")
    daq("init", tmp_path, status=2)
    assert (tmp_path / "neyer.toml").read_text() == "mine"


def test_swapped_files_are_named_as_such():
    with pytest.raises(InputError, match="is a plan"):
        read_bench(example_plan("neyer"))
    with pytest.raises(InputError, match="is a bench file"):
        read_plan(SIMULATED_BENCH)
