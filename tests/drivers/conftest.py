"""A contract test names its role with `ROLE`, and gets a `rig` for each driver, or for `--bench FILE`."""

import asyncio
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path

import pytest

from daq.bench.instruments import Instruments
from daq.config.bench import read_bench
from daq.errors import DaqError, InputError
from daq.terminal.keyboard import has_keyboard
from drivers import registry
from drivers.errors import InstrumentError
from drivers.roles import Connection
from simulators import SimulatedBench, parse_fault
from simulators.models import driver_for, simulators_of
from simulators.spec import SOURCEMETER, standard_bench
from tests.drivers.contract import Rig
from tests.drivers.scripted import Scripted

CONFIGS = Path(__file__).parents[2] / "configs"
# One is refused at connect, and the other's edges need a longer pulse: test_strict.py has both.
NOT_FOR_THE_EXAMPLE_BENCH = ["ttyacm", "kepco-bop-1kw"]
CONFIRMATION = "dummy load"


def pytest_generate_tests(metafunc):
    if "rig" in metafunc.fixturenames and not metafunc.config.getoption("--bench"):
        left_out = ["analogue"] if metafunc.definition.get_closest_marker("needs_output_switch") else []
        left_out += NOT_FOR_THE_EXAMPLE_BENCH
        models = [model for model in simulators_of(metafunc.module.ROLE) if model not in left_out]
        metafunc.parametrize("rig", models, indirect=True)


@pytest.fixture(scope="session")
def bench_under_test(pytestconfig):
    """The file of `--bench`, claimed so that no service shares it, and confirmed by the operator."""
    if (path := pytestconfig.getoption("--bench")) is None:
        yield None
        return
    try:
        file = read_bench(path)
        instruments = Instruments(file)
        with instruments.claim():
            real = [each.role for each in asyncio.run(_identify(instruments)) if not each.simulated]
            if real:
                _confirm(pytestconfig, file, real)
            yield file
    except (InputError, DaqError, InstrumentError) as error:
        pytest.exit(str(error), 2)


async def _identify(instruments):
    try:
        return await instruments.identify()
    finally:
        await instruments.close()


def _confirm(pytestconfig, file, real):
    if file.config.clock_speed != 1:
        pytest.exit(f"{file.path}: clock_speed is only for a bench that is all simulated.", 2)
    if "generator" in real and "interlock" not in real:
        pytest.exit(f"{file.path}: real current needs a real interlock.", 2)
    capture = pytestconfig.pluginmanager.getplugin("capturemanager")
    capture.suspend_global_capture(in_=True)
    try:
        if not has_keyboard():
            pytest.exit(f"These are not simulated: {', '.join(real)}. Run at a terminal, without -n.", 2)
        current_A = file.config.dummy_load.current_A
        print(f"\nThis drives {current_A:g} A into the dummy load of the bench {file.config.name}.")
        typed = input(f'Take every device out, and close the door. Then type "{CONFIRMATION}": ')
    except EOFError:
        typed = ""
    finally:
        capture.resume_global_capture()
    if typed.strip() != CONFIRMATION:
        pytest.exit("Not confirmed. Nothing was energised.", 2)


@pytest.fixture
async def rig(request, bench_under_test):
    async with AsyncExitStack() as stack:
        file = bench_under_test or _simulate(stack, request.module.ROLE, request.param)
        if request.module.ROLE not in file.config.instruments:
            pytest.skip("the bench has no such instrument")
        rig = Rig(file)
        stack.push_async_callback(rig.close)
        await rig.open()
        if request.node.get_closest_marker("needs_output_switch") and not rig.amplifier.switchable:
            pytest.skip("the amplifier has no output switch")
        yield rig


def _simulate(stack, role, model):
    file = read_bench(CONFIGS / ("bench-sourcemeter.toml" if model == SOURCEMETER else "bench.toml"))
    spec = replace(standard_bench(**{role: model}), clock_speed=file.config.clock_speed)
    addresses = stack.enter_context(SimulatedBench(spec)).addresses
    instruments = {
        role: config.model_copy(
            update={
                "driver": driver_for(role, spec.instruments[role].model),
                "address": addresses[role],
                "timeout_s": 10,
            }
        )
        for role, config in file.config.instruments.items()
    }
    return replace(file, config=file.config.model_copy(update=instruments))


class Simulation:
    def __init__(self, stack, faults, models, changes):
        self.events = []
        self._stack = stack
        truth = changes.pop("truth", None)
        changes = {"clock_speed": 1000, "faults": tuple(map(parse_fault, faults))} | changes
        spec = replace(standard_bench(**models), **changes)
        self.bench = stack.enter_context(SimulatedBench(spec, truth, on_witness=self.events.append))

    def driver(self, role, name=None, timeout_s=10, **settings):
        connection = Connection(self.bench.addresses[role], timeout_s, **settings)
        name = name or driver_for(role, self.bench.spec.instruments[role].model)
        driver = registry.create(role, name, connection)
        self._stack.push_async_callback(driver.close)
        return driver

    async def connected(self, role, **settings):
        driver = self.driver(role, **settings)
        await driver.connect()
        return driver

    async def close_relays(self, *channels):
        selector = await self.connected("selector")
        await selector.initialise(frozenset(channels))
        for channel in channels:
            await selector.switch(channel, closed=True)

    def commands(self, role):
        return [
            event["text"] for event in self.events if event["kind"] == "command" and event["role"] == role
        ]


@pytest.fixture
async def simulate():
    """Starts a simulated bench. Takes faults as they are typed, models by role, and changes to the spec."""
    async with AsyncExitStack() as stack:
        yield lambda *faults, models=None, **changes: Simulation(stack, faults, models or {}, changes)


@pytest.fixture
async def scripted():
    """A connected driver, and the server that answers it from a script."""
    async with AsyncExitStack() as stack:

        async def connect(role, name, identity, *script, timeout_s=10):
            server = await stack.enter_async_context(Scripted(identity, script))
            driver = registry.create(role, name, Connection(server.address, timeout_s))
            stack.push_async_callback(driver.close)
            await driver.connect()
            return driver, server

        yield connect
