"""pytest fixtures, which are there wherever eed-daq is installed."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from daq.testing.lab import SimulatedLab


@pytest.fixture
def make_simulated_bench(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> Iterator[Callable[..., "SimulatedLab"]]:
    """Starts simulated benches: it takes the arguments of `SimulatedLab` after the folder."""
    from daq.testing.lab import SimulatedLab

    monkeypatch.setenv("DAQ_STATE_DIR", str(tmp_path / "state"))
    started: list[SimulatedLab] = []
    with ExitStack() as stack:

        def start(*arguments: Any, **options: Any) -> SimulatedLab:
            folder = tmp_path / f"bench-{len(started) + 1}"
            started.append(stack.enter_context(SimulatedLab(folder, *arguments, **options)))
            return started[-1]

        yield start


@pytest.fixture
def simulated_bench(make_simulated_bench: Callable[..., "SimulatedLab"]) -> "SimulatedLab":
    """The example bench, with its instruments running on free ports of this computer."""
    return make_simulated_bench()
