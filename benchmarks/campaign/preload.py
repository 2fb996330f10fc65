"""Imported once by the server from which each run of the product is forked, so that a start is cheap."""

import gc
import importlib
import pkgutil

import pyvisa_py.tcpip  # noqa: F401

import benchmarks.campaign.product  # noqa: F401
import drivers
from daq.config.bench import read_bench
from daq.config.examples import SIMULATED_BENCH, example_plans
from daq.procedures import read_plan
from drivers import registry

for module in pkgutil.walk_packages(drivers.__path__, "drivers."):
    importlib.import_module(module.name)
# Each of these fills a cache.
registry.names("meter")
read_bench(SIMULATED_BENCH)
for plan in example_plans().values():
    read_plan(plan)
gc.freeze()
