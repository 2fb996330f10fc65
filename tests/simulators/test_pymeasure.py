"""Somebody else's drivers for the same models work against the simulators."""

import pytest
from pymeasure.adapters import VISAAdapter
from pymeasure.instruments.agilent import Agilent33220A, Agilent33500, Agilent34410A
from pymeasure.instruments.hp import HP34401A
from pymeasure.instruments.keithley import Keithley2000, KeithleyDMM6500
from pymeasure.instruments.kepco import KepcoBOP3612
from pymeasure.instruments.keysight import KeysightDSOX1102G

from tests.simulators.console import DUMMY, METER

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture
def attach():
    adapters = []

    def attach(driver, lab, role):
        terminators = {"read_termination": "\n", "write_termination": "\n"}
        adapters.append(VISAAdapter(lab.bench.addresses[role], "@py", timeout=10_000, **terminators))
        return driver(adapters[-1])

    yield attach
    # Closing an adapter would also close the VISA manager, which other tests in this process share.
    for adapter in adapters:
        adapter.connection.close()
        adapter.manager = None


@pytest.mark.parametrize(
    ("driver", "model"), [(Agilent33500, "keysight-33500b"), (Agilent33220A, "agilent-33220a")]
)
def test_a_generator_fires_one_pulse(start, attach, driver, model):
    lab = start(models={"generator": model})
    generator = attach(driver, lab, "generator")
    settings = {
        "shape": "PULS",
        "pulse_period": 0.01,
        "pulse_width": 0.002,
        "voltage_high": 0.25,
        "voltage_low": 0,
        "burst_mode": "TRIG",
        "burst_ncycles": 1,
        "trigger_source": "BUS",
        "burst_state": True,
        "output": True,
    }
    for name, value in settings.items():
        setattr(generator, name, value)
    assert {name: getattr(generator, name) for name in settings} == settings
    lab.switch_amplifier_on()
    lab.connect(DUMMY, 304)
    generator.trigger()
    assert generator.check_errors() == []
    (line,) = lab.truth()
    assert (line["current_A"], line["width_s"]) == pytest.approx((1.0, 0.002), rel=1e-3)


def test_the_amplifier_drives_a_current(lab, attach):
    amplifier = attach(KepcoBOP3612, lab, "amplifier")
    lab.connect(DUMMY, 304)
    amplifier.operating_mode = "CURR"
    amplifier.voltage_setpoint = 10
    amplifier.current_setpoint = 0.5
    amplifier.output_enabled = True
    assert (amplifier.operating_mode, amplifier.output_enabled) == ("CURR", True)
    assert (amplifier.current, amplifier.voltage) == pytest.approx((0.5, 0.59), rel=1e-3)
    assert amplifier.check_errors() == []


def read_34401a(meter):
    meter.function_ = "R4W"
    meter.range_ = 100
    meter.nplc = 1
    assert (meter.function_, meter.range_, meter.autorange) == ("R4W", 100, False)
    return meter.reading


def read_keithley(meter):
    meter.reset()
    meter.mode = "resistance 4W"
    meter.resistance_4W_range = 100
    assert (meter.mode, meter.resistance_4W_range) == ("resistance 4W", 100)
    return meter.resistance


@pytest.mark.parametrize(
    ("driver", "model", "read"),
    [
        (HP34401A, "keysight-34401a", read_34401a),
        (Agilent34410A, "keysight-3446xa", lambda meter: meter.resistance_4w),
        (Keithley2000, "keithley-2000", read_keithley),
        (KeithleyDMM6500, "keithley-dmm6500", read_keithley),
    ],
)
def test_a_meter_reads_the_dummy_load(start, attach, driver, model, read):
    lab = start(models={"meter": model})
    lab.connect(DUMMY, METER)
    assert read(attach(driver, lab, "meter")) == pytest.approx(1.18, abs=5e-3)
    assert lab.meter.errors_of("*WAI") == []


def test_the_scope_downloads_a_pulse(lab, attach):
    scope = attach(KeysightDSOX1102G, lab, "scope")
    scope.ch1.setup(scale=0.1, offset=0.3, coupling="dc", display=True)
    scope.timebase_scale = 4e-4
    scope.write(":TRIGger:SWEep NORMal;LEVel 0.1")
    scope.single()
    assert scope.check_errors() == []
    lab.set_pulse(4.0, 1e-3)
    lab.fire(DUMMY)
    volts, preamble = scope.download_data("channel1", points=1000)
    assert (volts > 0.2).sum() * preamble["xincrement"] == pytest.approx(1e-3, rel=0.01)
    assert volts[volts > 0.2].mean() == pytest.approx(0.4, rel=0.01)
    assert scope.check_errors() == []
