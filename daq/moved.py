"""Keeps released import paths working: the one table of what has moved, and the import hook that reads it."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# A module or a package is "old": "new". A single function or class is "old:name": "new:name".
MOVED = {
    "daq.bench.judge": "daq.bench.observation",
    "daq.bench.verdict": "daq.bench.outcome",
    "daq.designs.analysis": "daq.inference.analysis",
    "daq.designs.calibration": "daq.inference.calibration",
    "daq.designs.default_bound": "daq.inference.default_bound",
    "daq.designs.langlie_analysis": "daq.inference.langlie_analysis",
    "daq.designs.outlook": "daq.inference.outlook",
    "daq.designs.real_test": "daq.inference.observed",
    "daq.designs.remarks": "daq.inference.remarks",
    "daq.designs.replay": "daq.inference.replay",
    "daq.designs.results": "daq.inference.results",
    "daq.designs.simulation": "daq.inference.monte_carlo",
    "daq.designs.stopping": "daq.inference.stopping",
    "daq.designs.study": "daq.inference.study",
    "daq.record.tables": "daq.tables",
    "daq.report.acceptance": "daq.findings.acceptance",
    "daq.report.demonstration": "daq.findings.demonstration",
    "daq.report.device_plots": "daq.plots.devices",
    "daq.report.findings": "daq.findings",
    "daq.report.go_no_go": "daq.findings.go_no_go.levels",
    "daq.report.go_no_go_classic": "daq.findings.go_no_go.classic",
    "daq.report.go_no_go_compare": "daq.findings.go_no_go.compare",
    "daq.report.go_no_go_data": "daq.findings.go_no_go.data",
    "daq.report.go_no_go_models": "daq.findings.go_no_go.models",
    "daq.report.go_no_go_plots": "daq.plots.go_no_go",
    "daq.report.go_no_go_points": "daq.findings.go_no_go.points",
    "daq.report.likelihood": "daq.findings.firing_likelihood",
    "daq.report.likelihood_plots": "daq.plots.firing_likelihood",
    "daq.report.reading": "daq.findings.reading",
    "daq.report.residual_plots": "daq.plots.residuals",
    "daq.report.resistance": "daq.findings.resistance",
    "daq.report.study": "daq.findings.study",
    "daq.report.study_plot": "daq.plots.study",
    "daq.report.style": "daq.plots.style",
    "daq.report.thermal": "daq.findings.thermal",
    "daq.report.trace_plot": "daq.plots.traces",
    "daq.report.width_power": "daq.findings.width_power",
    "daq.report.wording": "daq.findings.wording",
    "daq.service.memory:state_folder": "daq.record.durable:state_folder",
    "daq.service.memory:write_private": "daq.record.durable:write_private",
    "daq.simulation": "daq.simulated_bench",
    "daq.stats.likelihood": "daq.stats.firing_model",
}


def new_path(module: str) -> str:
    """Where a released module is now. A package takes its modules with it."""
    package, _, name = module.rpartition(".")
    return MOVED.get(module) or (f"{new_path(package)}.{name}" if package else module)


def _names_that_left(module: str) -> dict[str, str]:
    paths = ((*old.split(":"), new) for old, new in MOVED.items() if ":" in old)
    return {name: new for old, name, new in paths if new_path(old) == module}


def _forward_names(module: ModuleType) -> None:
    def moved_name(name: str) -> Any:
        if new := _names_that_left(module.__name__).get(name):
            path, _, new_name = new.partition(":")
            return getattr(import_module(path), new_name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = moved_name


class _ForwardingLoader(SourceFileLoader):
    """Loads a module that some names have left."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward_names(module)


class _OldPaths:
    """An old path gives the very module at the new one, so classes and patches are shared between the two."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if not name.startswith("daq."):
            return None
        if new_path(name) != name:
            exists = name in MOVED or PathFinder.find_spec(name, path)
            return ModuleSpec(name, self) if exists else None  # type: ignore[arg-type]
        if not _names_that_left(name):
            return None
        if (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _ForwardingLoader(name, spec.origin)
        # A module that all its names have left needs no file.
        return spec or ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if (new := new_path(module.__name__)) == module.__name__:
            _forward_names(module)
        else:
            sys.modules[module.__name__] = import_module(new)


def keep_old_paths() -> None:
    sys.meta_path.insert(0, _OldPaths())
