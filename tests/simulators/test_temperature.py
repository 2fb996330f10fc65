"""A lot that is stated as on a data sheet, and how it answers to the chamber's temperature."""

import math
from statistics import fmean, stdev

import pytest

from daq.config.units import parse_quantity, parse_temperature_difference
from daq.errors import InputError
from daq.testing.lab import SimulatedLab

DATA_SHEET = {
    "simulation.resistance": "2 ohm",
    "simulation.dc_firing_current": "700 mA",
    "simulation.dc_firing_current_spread": "4 %",
    "simulation.time_constant": "300 us",
    "simulation.time_constant_spread": "10 %",
}


def test_the_lot_has_the_figures_of_its_data_sheet(tmp_path):
    devices = list(map(SimulatedLab(tmp_path, DATA_SHEET).simulators.device, range(1, 2001)))
    for name, mean, spread in (("dc_firing_current_A", 0.7, 0.04), ("tau_s", 300e-6, 0.1)):
        values = [getattr(device, name) for device in devices]
        assert fmean(values) == pytest.approx(mean, rel=0.01)
        assert stdev(values) == pytest.approx(mean * spread, rel=0.06)


@pytest.mark.parametrize(("written", "celsius", "fired"), [("22", 22, False), ("185 F", 85, True)])
def test_a_device_that_survives_a_level_fires_at_it_when_hot(tmp_path, written, celsius, fired):
    staircase = {"name": "bruceton", "start": "650 mA", "step": "1 mA"}
    window = {"device.min_resistance": "1 ohm", "device.max_resistance": "3 ohm"}
    with SimulatedLab(tmp_path, DATA_SHEET | {"simulation.dc_firing_current_spread": "0 %"}) as lab:
        lab.simulators.operate(f"temperature {written}")
        lab.run(lab.plan("neyer", {"design": staircase, "test.devices": 1} | window))
        assert lab.truth()[-1]["fired"] is fired
        firing_A = lab.simulators.device(1).dc_firing_current_A
    assert firing_A == pytest.approx(0.7 * math.sqrt((322 - celsius) / 300))


def test_what_cannot_be_simulated_is_refused(tmp_path):
    with pytest.raises(InputError, match="only one of the two"):
        SimulatedLab(tmp_path, DATA_SHEET | {"simulation.heat_capacity": "1 uJ/K"})
    with SimulatedLab(tmp_path) as lab:
        for line, words in (("temperature 400", "322 °C"), ("temperature hot", "temperature -35")):
            with pytest.raises(ValueError, match=words):
                lab.simulators.operate(line)


@pytest.mark.parametrize(
    "written", ["-40 C", "-40C", "−40 °C", "–40 ºC", "-40 ℃", "-40 degF", "-40°F", "233.15 K"]
)
def test_a_temperature_as_people_write_it(written):
    assert parse_quantity(written, "°C") == -40


def test_a_difference_in_fahrenheit_has_no_offset():
    assert (parse_quantity("185 °F", "°C"), parse_temperature_difference("±9 °F")) == (85, 5)
