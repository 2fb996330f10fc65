"""A simulated operator, who does at a simulated chamber what a request for arming asks."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from daq.bench.bench import Bench
from daq.bench.safety import Door
from daq.bench_state import BenchState
from daq.errors import DaqError
from daq.service.arming import ArmingRequest

_POLL_S = 0.01


@dataclass
class Hands:
    """`operate` does one line of `daq simulate`, and returns when it is done. A fixture starts on load 1."""

    operate: Callable[[str], None]
    loads: int = 1

    async def prepare(self, bench: Bench, request: ArmingRequest) -> None:
        bench.require_simulated("A simulated operator")
        if request.temperature_C is not None:
            await self._do(f"temperature {request.temperature_C:f}")
        if not request.load:
            return
        await _until(lambda: bench.state is BenchState.SAFE)
        await self._do("door open")
        await _until(lambda: bench.safety.load is Door.OPENED)
        # Only the dummy load is armed for with no temperature.
        is_dummy = request.temperature_C is None
        self.loads += not is_dummy
        await self._do("load dummy" if is_dummy else f"load {self.loads}")
        await self._do("door close")

    async def _do(self, line: str) -> None:
        try:
            await asyncio.to_thread(self.operate, line)
        except ValueError as error:
            raise DaqError(str(error)) from None


async def _until(condition: Callable[[], bool]) -> None:
    while not condition():  # noqa: ASYNC110
        await asyncio.sleep(_POLL_S)
