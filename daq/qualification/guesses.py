"""Where a part should fire, from its specification and a first-order bridge. No verdict rests on these."""

import math
from dataclasses import dataclass

from daq.config.specification import FiringRequirement, Specification
from daq.stats.links import PROBIT

ROOM_C = 22.0
_FIRING_RISE_C = 300.0
# A specification gives the longest τ. The lot's mean may be as little as this share of it.
_LEAST_TAU = 0.4
# What the scatter of heat capacity adds to that of a short pulse's firing current.
_SHORT_PULSE_SPREAD = 0.08
# With a limit on one side only, the 50 % level is sought within this ratio of it.
_WIDEST_RATIO = 3.0


@dataclass(frozen=True)
class Guess:
    """`room` is the number of σ by which the lot should lie inside the limit, if the part says."""

    low_A: float
    high_A: float
    sigma_A: float
    room: float | None


def limit_A(requirement: FiringRequirement, resistance_ohm: float) -> float:
    power_W = requirement.power_W or (requirement.energy_J or 0) / requirement.width_s
    return max(requirement.current_A or 0, math.sqrt(power_W / resistance_ohm))


def over_dc(requirement: FiringRequirement, tau_s: float) -> float:
    """The firing current under the requirement's conditions, over the steady one in a room."""
    warmer_C = 0 if requirement.temperature_C is None else requirement.temperature_C - ROOM_C
    rise = max(1 - warmer_C / _FIRING_RISE_C, 0.1)
    return math.sqrt(rise / -math.expm1(-requirement.deciding_width_s / tau_s))


def guess(requirement: FiringRequirement, spec: Specification, tau_s: float, resistance_ohm: float) -> Guess:
    part, limit = spec.part, limit_A(requirement, resistance_ohm)
    least, most = (over_dc(requirement, share * tau_s) for share in (_LEAST_TAU, 1))
    shortness = math.exp(-requirement.deciding_width_s / tau_s)
    spread = math.hypot(part.dc_firing_current_spread, _SHORT_PULSE_SPREAD * shortness)
    if dc_A := part.dc_firing_current_A:
        worst_A = dc_A * (most if requirement.side > 0 else least)
        room = requirement.side * (limit / worst_A - 1) / spread - PROBIT.quantile(requirement.reliability)
        low_A, high_A = dc_A * least / (1 + 3 * spread), dc_A * most * (1 + 3 * spread)
        return Guess(low_A, high_A, spread * math.sqrt(low_A * high_A), float(room))
    # A lot that is good fires between the limits.
    others = [
        limit_A(other, resistance_ohm) * over_dc(requirement, tau_s) / over_dc(other, tau_s)
        for other in spec.requirements
        if isinstance(other, FiringRequirement) and other.side != requirement.side
    ]
    ratios = [(other / limit) ** -requirement.side for other in others]
    ratio = min(max(min(ratios, default=_WIDEST_RATIO), 1.5), _WIDEST_RATIO)
    low_A, high_A = sorted((limit, limit / ratio**requirement.side))
    return Guess(low_A, high_A, spread * math.sqrt(low_A * high_A), None)
