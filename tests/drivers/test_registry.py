"""Finding a driver: ours, a lab's own, and the one that fits what really answers."""

import os
import socket
import subprocess
import sys
import threading

import pytest

from drivers import registry
from drivers.errors import AddressError, UnknownDriverError, WrongModelError
from drivers.roles import Connection, Identity
from simulators import MODELS
from tests.rig import daq

LAB_DRIVER = """
from drivers.meters.ohmmeter import Ohmmeter

class Fluke8846A(Ohmmeter):
    MODEL = r"^8846A$"
    NAME = "Fluke 8846A"
    TEST_CURRENTS_A = {100.0: 1e-3}
"""
LAB_ENTRY_POINTS = """
[eed_daq.drivers]
meter.fluke-8846a = lab_drivers:Fluke8846A
meter.keithley-2000 = lab_drivers:Fluke8846A
meter.broken = no_such_module:Driver
"""
LAB_USE = """
from drivers import registry
from drivers.roles import Connection, Identity
connection = Connection("GPIB0::1::INSTR")
print(registry.names("meter")[-2:], registry.fitting(Identity("FLUKE", "8846A", "1", "1")))
drivers = [registry.create("meter", name, connection) for name in ("fluke-8846a", "keithley-2000")]
print(*(type(driver).__name__ for driver in drivers))
print(registry.fitting(Identity("ACME", "1", "1", "1")))
try:
    registry.create("meter", "broken", connection)
except ValueError as error:
    print(error)
"""


def test_every_driver_has_a_simulator():
    for role in registry.ROLES:
        assert registry.names(role)[: len(MODELS[role])] == list(MODELS[role])
    assert len(registry._BUILT_IN) == sum(map(len, MODELS.values()))


@pytest.mark.parametrize(
    "address",
    [
        "TCPIP0::127.0.0.1::5025::SOCKET",
        "TCPIP::127.0.0.1::INSTR",
        "USB0::0x2A8D::0x0101::MY1::INSTR",
        "GPIB0::22::INSTR",
        "ASRL3::INSTR",
    ],
)
def test_creating_a_driver_touches_no_link_and_starts_no_thread(monkeypatch, address):
    monkeypatch.delattr(socket, "socket")
    monkeypatch.delattr(threading.Thread, "start")
    assert registry.create("meter", "keithley-dmm6500", Connection(address)).test_currents_A[10] == 0.01


@pytest.mark.parametrize(
    ("role", "name", "address"),
    [
        ("meter", "keithley-2000", ""),
        ("meter", "keithley-2000", "127.0.0.1:5025"),
        ("meter", "keithley-2000", "TCPIP0::127.0.0.1::port::SOCKET"),
        ("meter", "keithley-2000", "GPIB0::INTFC"),
        ("amplifier", "analogue", "GPIB0::6::INSTR"),
        ("interlock", "serial-interlock", ""),
        ("interlock", "serial-interlock", "ASRL3::INSTR"),
        ("interlock", "serial-interlock", "socket://127.0.0.1:1"),
        ("interlock", "serial-interlock", "rfc2217://127.0.0.1"),
    ],
)
def test_an_address_of_the_wrong_kind_is_refused_with_the_fix(role, name, address):
    with pytest.raises(AddressError, match=r"Write|Leave"):
        registry.create(role, name, Connection(address))


def test_an_unknown_name_gets_the_known_ones():
    with pytest.raises(UnknownDriverError, match="Choose from: keysight-33500b, agilent-33220a"):
        registry.create("generator", "keithley-2000", Connection(""))


async def test_a_wrong_model_is_told_nothing_and_its_driver_is_named(simulate):
    lab = simulate(models={"generator": "agilent-33220a"})
    driver = lab.driver("generator", "keysight-33500b")
    address = lab.bench.addresses["generator"]
    for call in (driver.connect, driver.make_safe):
        with pytest.raises(WrongModelError, match=f'{address}: .*generator driver "agilent-33220a" fits'):
            await call()
    assert set(lab.commands("generator")) == {"*IDN?"}


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("33522B", "keysight-33500b"),
        ("34461A", "keysight-3446xa"),
        ("MODEL 2000", "keithley-2000"),
        ("DSOX1202G", "keysight-infiniivision"),
        ("DSO-X 1102G", "keysight-infiniivision"),
        ("DAQ970A", "keysight-34970a"),
        ("MODEL 2400", None),
    ],
)
def test_models_are_known_as_real_units_spell_them(model, name):
    fitting = registry.fitting(Identity("", model, "", ""))
    assert (fitting and fitting[1]) == name


def with_lab_package(tmp_path):
    metadata = tmp_path / "lab_drivers-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-drivers\nVersion: 1.0\n", "utf-8")
    (metadata / "entry_points.txt").write_text(LAB_ENTRY_POINTS, "utf-8")
    (tmp_path / "lab_drivers.py").write_text(LAB_DRIVER, "utf-8")
    return os.environ | {"PYTHONPATH": str(tmp_path)}


def test_a_labs_package_adds_a_driver_and_cannot_replace_ours(tmp_path):
    environment = with_lab_package(tmp_path)
    lines = subprocess.check_output([sys.executable, "-c", LAB_USE], env=environment, text=True).splitlines()
    assert lines[:3] == [
        "['fluke-8846a', 'broken'] ('meter', 'fluke-8846a')",
        "Fluke8846A Keithley2000",
        "None",
    ]
    assert lines[3].startswith("The driver meter.broken could not be loaded from no_such_module:Driver")


def test_a_labs_driver_runs_on_a_simulator_that_stands_in_for_its_model(make_simulated_bench, tmp_path):
    stand_in = {"like": "keysight-34401a", "model": "8846A"}
    lab = make_simulated_bench({"meter.driver": "fluke-8846a", "simulation.stand_ins.meter": stand_in})
    said = daq("check", lab.bench_file, "--yes", env=with_lab_package(tmp_path)).stdout
    assert "8846A" in said
    assert "passed its check" in said
