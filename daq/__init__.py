"""Sensitivity testing of electro-explosive devices: `daq.design` plans a test, and `daq.analyze` fits it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from daq.moved import keep_old_paths

if TYPE_CHECKING:
    from daq.designs import design
    from daq.inference.analysis import analyze

__version__ = "0.2.0"
__all__ = ["analyze", "design"]

# Loaded on first use, so that `daq --help` and `daq abort` do not wait for SciPy.
_MODULE_OF = {"design": "daq.designs", "analyze": "daq.inference.analysis"}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'daq' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


keep_old_paths()
