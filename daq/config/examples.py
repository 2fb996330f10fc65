"""Finds the bench and plan files that ship with the product."""

from pathlib import Path

from daq.config.loading import choose_from
from daq.errors import InputError

_IN_WHEEL = Path(__file__).with_name("shipped")
FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "configs"
SIMULATED_BENCH = FOLDER / "bench.toml"


def example_files() -> list[Path]:
    return sorted([*FOLDER.glob("*.toml"), *FOLDER.glob("*.service")])


def example_plans() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml")) if not path.stem.startswith("bench")}


def example_plan(name: str) -> Path:
    plans = example_plans()
    if name not in plans:
        raise InputError(f'There is no example plan "{name}". {choose_from(name, plans)}')
    return plans[name]
