"""The scope's view of one shot, in the device's own units, and its stored form."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# A shot's note of quality, when nothing was wrong with its traces.
CLEAN = "clean"


@dataclass(frozen=True)
class Traces:
    """Time zero is the scope's trigger. The voltage includes the cable's drop.

    A sample off the screen is NaN, and a ceiling is a channel's highest value, clipped or not.
    """

    start_s: float
    interval_s: float
    current_A: NDArray[np.float64]
    voltage_V: NDArray[np.float64]
    sensor_V: NDArray[np.float64] | None = None
    ceiling_A: float | None = None
    ceiling_V: float | None = None

    @property
    def time_s(self) -> NDArray[np.float64]:
        return self.start_s + self.interval_s * np.arange(len(self.current_A), dtype=np.float64)

    def to_bytes(self) -> bytes:
        stored = io.BytesIO()
        values: dict[str, Any] = {
            name: value.astype(np.float32) if np.ndim(value) else value
            for name, value in vars(self).items()
            if value is not None
        }
        np.savez_compressed(stored, **values)
        return stored.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes) -> "Traces":
        with np.load(io.BytesIO(stored), allow_pickle=False) as arrays:
            return cls(
                start_s=float(arrays["start_s"]),
                interval_s=float(arrays["interval_s"]),
                current_A=arrays["current_A"].astype(np.float64),
                voltage_V=arrays["voltage_V"].astype(np.float64),
                sensor_V=arrays["sensor_V"].astype(np.float64) if "sensor_V" in arrays else None,
                ceiling_A=float(arrays["ceiling_A"]) if "ceiling_A" in arrays else None,
                ceiling_V=float(arrays["ceiling_V"]) if "ceiling_V" in arrays else None,
            )
