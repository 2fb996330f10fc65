"""The firings of NBS Technical Note 1094, and samples with its published mean and SD."""

import csv
from pathlib import Path

import numpy as np

from daq.stats.width_power import Firings

TABLE = Path(__file__).parents[1] / "data" / "tn1094-width-power.csv"


def firings():
    rows = list(csv.DictReader(TABLE.read_text(encoding="utf-8").splitlines()))
    return Firings(
        device=[int(row["device"]) for row in rows],
        fixed=[row["fixed"] for row in rows],
        width_s=np.array([float(row["width_ms"]) / 1e3 for row in rows]),
        power_W=np.array([float(row["power_W"]) for row in rows]),
        resistance_ohm=np.array([float(row["resistance_ohm"]) for row in rows]),
    )


def sample_with(mean, sd, n):
    even = np.linspace(-1, 1, n)
    return mean + sd * even / even.std(ddof=1)
