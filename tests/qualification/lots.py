"""Specifications, and tables of lots whose true curve is known."""

import json

import numpy as np
from scipy.stats import norm

ALL_FIRE = {"kind": "all-fire", "current": "1.2 A", "width": "2 ms", "temperature": "-35 C"}
NO_FIRE = {"kind": "no-fire", "current": "0.4 A", "width": "10 s", "temperature": "85 C"}
HEADER = "Lot,Current (A),Width (ms),Temperature (C),Fires,Trials\n"


def specification(*requirements, **part):
    tables = [("[part]", {"number": "IN-200", **part})]
    tables += [("[[requirement]]", {"name": f"R{at}", **each}) for at, each in enumerate(requirements, 1)]
    return "".join(
        f"{head}\n"
        + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items() if value is not None)
        for head, keys in tables
    )


def counts(rows, width_ms=2, temperature_C=-35, lot="L1"):
    """Each row is a current, its fires and its trials."""
    return HEADER + "".join(f"{lot},{A:.5f},{width_ms},{temperature_C},{fires},{n}\n" for A, fires, n in rows)


def curve(mu, sigma, trials=100, **conditions):
    """At five levels, each with the share of fires that a normal lot would give."""
    steps = np.linspace(-1.6, 1.6, 5)
    return counts([(mu + z * sigma, round(trials * norm.cdf(z)), trials) for z in steps], **conditions)
