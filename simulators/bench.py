"""A whole simulated bench, served on a thread of its own, and the operator's hands."""

import asyncio
import contextlib
import pkgutil
import re
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Self, TextIO, TypeVar

from simulators import servers
from simulators.chamber import Chamber
from simulators.checks import check_spec
from simulators.circuit import Circuit
from simulators.clock import Clock
from simulators.faults import Faults
from simulators.instruments.amplifier import switch_on_analogue
from simulators.instruments.base import Instrument
from simulators.models import simulators_of
from simulators.physics.lot import Device
from simulators.spec import BenchSpec
from simulators.witness import Listener, Witness

T = TypeVar("T")

OPERATIONS = (
    "door open, door close, key on, key off, load N, load dummy, temperature N, gain N, hang ROLE, repair"
)


class SimulatedBench:
    """Serves while it is entered. Both files are appended to. `on_witness` runs on the bench's thread."""

    def __init__(
        self,
        spec: BenchSpec,
        truth_path: Path | str | None = None,
        witness_path: Path | str | None = None,
        on_witness: Listener | None = None,
    ) -> None:
        check_spec(spec)
        self.spec = spec
        self.addresses: dict[str, str] = {}
        self._paths = (truth_path, witness_path)
        self._on_witness = on_witness
        self._instruments: dict[str, Instrument] = {}
        self._loop: asyncio.AbstractEventLoop | None = None

    def __enter__(self) -> Self:
        started: Future[None] = Future()
        self._thread = threading.Thread(
            target=self._run, args=(started,), name="simulated bench", daemon=True
        )
        self._thread.start()
        started.result()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._on_its_thread(self._stopping.set)
        self._thread.join()
        self._loop = None
        if kind is None and (failure := self._circuit.witness.failure):
            raise failure

    def operate(self, line: str) -> None:
        """Do what an operator would, such as "door open" or "load 2". Safe to call from any thread."""
        self._on_its_thread(lambda: self._operate(line))

    def snapshot(self) -> dict[str, Any]:
        return self._on_its_thread(lambda: self._circuit.snapshot())

    def device(self, number: int) -> Device:
        if number < 1:
            raise ValueError(f"Devices count from 1, so there is no device {number}.")
        return (self._circuit.chamber if self._loop else Chamber(self.spec)).device(number)

    def _on_its_thread(self, action: Callable[[], T]) -> T:
        async def up_to_date() -> T:
            self._circuit.clock.advance()
            return action()

        if self._loop is None:
            raise RuntimeError("The simulated bench is not running. Use it in a with statement.")
        if threading.current_thread() is self._thread:
            return action()
        return asyncio.run_coroutine_threadsafe(up_to_date(), self._loop).result()

    def _operate(self, line: str) -> None:
        circuit = self._circuit
        match line.lower().split():
            case ["door", "open" | "close" as move]:
                self._faults.set_door(closed=move == "close")
            case ["key", "on" | "off" as turn]:
                if circuit.chamber.key_on != (turn == "on"):
                    circuit.witness.saw("key", on=turn == "on")
                    circuit.chamber.key_on = turn == "on"
            case ["load", "dummy"]:
                circuit.chamber.load(None)
            case ["load", number] if number.isdecimal() and int(number) > 0:
                circuit.chamber.load(int(number))
            case ["temperature", *words]:
                circuit.chamber.set_temperature(_celsius("".join(words)))
                circuit.witness.saw("temperature", temperature_C=circuit.chamber.temperature_C)
            case ["gain", share] if re.fullmatch(r"\d{1,3}(\.\d+)?", share) and float(share):
                circuit.gain = float(share)
            case ["hang", role]:
                if role not in self._instruments:
                    raise ValueError(
                        f"There is no {role!r} to hang. Choose from: {', '.join(self._instruments)}."
                    )
                circuit.witness.saw("fault", fault="hung-instrument", device=None, role=role)
                self._instruments[role].responsive.clear()
            case ["repair"]:
                self._faults.repair()
            case _:
                raise ValueError(
                    f"{line.strip()!r} is not something the operator can do. Choose from: {OPERATIONS}."
                )
        circuit.settle("operator")

    def _run(self, started: Future[None]) -> None:
        try:
            asyncio.run(self._serve(started))
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    async def _serve(self, started: Future[None]) -> None:
        with contextlib.ExitStack() as cleanup:
            clock = Clock(self.spec.clock_speed)
            truth, stream = (_open_for_append(path, cleanup) for path in self._paths)
            self._circuit = circuit = Circuit(
                self.spec, clock, Witness(clock, truth, stream, self._on_witness)
            )
            await self._serve_instruments(cleanup)
            self._faults = Faults(circuit, self._instruments)
            self._stopping = asyncio.Event()
            self._loop = asyncio.get_running_loop()
            started.set_result(None)
            await self._stopping.wait()
            clock.advance()
            circuit.amplification = None
            circuit.settle("shutdown")
            for task in asyncio.all_tasks() - {asyncio.current_task()}:
                task.cancel()

    async def _serve_instruments(self, cleanup: contextlib.ExitStack) -> None:
        for role, wanted in self.spec.instruments.items():
            if (target := simulators_of(role)[wanted.model]) is None:
                switch_on_analogue(self._circuit)
                self.addresses[role] = ""
            else:
                instrument = pkgutil.resolve_name(f"simulators.instruments.{target}")(self._circuit)
                self._instruments[role] = instrument
                self.addresses[role] = await servers.serve(instrument, wanted.address, cleanup)


def _celsius(text: str) -> float:
    if not (match := re.fullmatch(r"([-+]?\d+(?:\.\d+)?)(?:°|deg)?([cf]?)", text.replace("−", "-"))):
        raise ValueError("That is no temperature. Type it as: temperature -35, or temperature 185 F")
    return (float(match[1]) - 32) / 1.8 if match[2] == "f" else float(match[1])


def _open_for_append(path: Path | str | None, cleanup: contextlib.ExitStack) -> TextIO | None:
    return None if path is None else cleanup.enter_context(Path(path).open("a", encoding="utf-8"))
