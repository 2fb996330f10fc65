"""What an analysis says in words about its bounds."""

from daq.inference.observed import RealTest
from daq.inference.outlook import MORE_DEVICES
from daq.inference.replay import MOST_DEVICES, MOST_SIGMA_RATIO
from daq.inference.results import Limit
from daq.stats.cautions import doubts
from daq.stats.scales import to_scale

_PROVISO = f"for σ up to {MOST_SIGMA_RATIO} times the design's guess"


def method_name(test: RealTest) -> str:
    return test.default.method + (f", {_PROVISO}" if test.default.leans_on_the_guess[0] else "")


def why_no_bound(test: RealTest) -> str:
    if test.devices_for_a_bound is not None:
        remedy = f"About {test.devices_for_a_bound} more devices would likely give one."
    elif test.shots.devices > MOST_DEVICES:
        remedy = "Test over a wider range of levels."
    else:
        remedy = f"It would likely take over {MORE_DEVICES[-1]} more devices, or a wider range of levels."
    return f"The data cannot support a finite bound, as chance alone might have given them. {remedy}"


def warnings_about(test: RealTest, no_fire: Limit, all_fire: Limit) -> list[str]:
    found = [test.reason] if test.reason else doubts(test.in_order, test.shots, test.curves, test.claim.link)
    lowest = no_fire.estimate if no_fire.bound is None else no_fire.bound
    if test.scale == "linear" and lowest is not None and lowest < 0 <= test.shots.lowest[0]:
        found.append(
            "The no-fire level is negative, so the test says little of the tails. Test more devices, further "
            "from the 50 % level. Use the log10 scale only if the part is known to follow it."
        )
    if test.design and (advice := test.design.advice_on(test.in_order)):
        found.append(advice)
    if test.why_not_replayed:
        found.append(f"{test.why_not_replayed}, so the bounds are design-free, and not calibrated to it.")
    if test.stop and not test.design:
        found.append("The bounds do not allow for stopping early, as the design is not known. Give --design.")
    if test.default.leans_on_the_guess[0]:
        found.append(
            "The rise with level is still weak: the data alone do not rule out a σ far above what the "
            f"design assumed. The bounds hold {_PROVISO}."
        )
    return found


def outlook(test: RealTest, no_fire: Limit, all_fire: Limit) -> str | None:
    """No warning, since it is true of almost every test."""
    if not (_is_wide(test, no_fire, -1) or _is_wide(test, all_fire, 1)):
        return None
    closer = " to ".join(map(str, sorted({5 * round(20 * by) for by in test.narrowing.by.values()})))
    return (
        f"With {test.narrowing.more_devices} more devices the bounds would likely lie {closer} % closer to "
        "the points that they bound."
    )


def _is_wide(test: RealTest, limit: Limit, side: int) -> bool:
    """More than one σ from the estimate, and more devices would help."""
    if limit.bound is None or test.narrowing.by[side] < 0.05:
        return False
    if limit.estimate is None:
        return True
    bound, estimate = to_scale([limit.bound, limit.estimate], test.scale).tolist()
    return bool(abs(bound - estimate) > test.curves.sigma[0])
