"""Simulated instruments on real sockets and serial ports, and the devices behind them."""

from simulators.bench import SimulatedBench
from simulators.fault_kinds import FAULT_KINDS, parse_fault
from simulators.models import MODELS

__all__ = ["FAULT_KINDS", "MODELS", "SimulatedBench", "parse_fault"]
