"""Finds the bench and plan files that ship with the product."""

from pathlib import Path

from daq.config.loading import choose_from
from daq.errors import InputError

_IN_WHEEL = Path(__file__).with_name("shipped")
FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "configs"
SIMULATED_BENCH = FOLDER / "bench.toml"


def example_files() -> list[Path]:
    return sorted([*FOLDER.glob("*.toml"), *FOLDER.glob("*.service"), *FOLDER.glob("specs/*.toml")])


def example_plans() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml")) if not path.stem.startswith("bench")}


def example_plan(name: str) -> Path:
    return _one_of(example_plans(), name, "plan")


def example_specification(name: str) -> Path:
    return _one_of({path.stem: path for path in sorted(FOLDER.glob("specs/*.toml"))}, name, "specification")


def _one_of(examples: dict[str, Path], name: str, kind: str) -> Path:
    if name not in examples:
        raise InputError(f'There is no example {kind} "{name}". {choose_from(name, examples)}')
    return examples[name]
