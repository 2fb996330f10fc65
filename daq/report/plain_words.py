"""A result for a reader who is no statistician."""

from daq.config.units import percent
from daq.findings import Findings
from daq.findings.go_no_go.data import GoNoGoData
from daq.findings.go_no_go.levels import GoNoGoFindings
from daq.findings.go_no_go.timed import TimedData
from daq.findings.wording import count


def plain_answer(findings: Findings) -> str:
    """The sentences of the other findings are plain as they stand."""
    if isinstance(findings, GoNoGoFindings) and isinstance(findings.data, TimedData):
        return _of_timed(findings.data)
    if isinstance(findings, GoNoGoFindings):
        return _of_go_no_go(findings.data)
    return findings.sentence


def one_in(reliability: float) -> str:
    """Such as "1 device in 1,000". A share that is no round number stays a percentage."""
    devices = 1 / (1 - reliability)
    if abs(devices - round(devices)) < 1e-6 * devices:
        return f"1 device in {round(devices):,}"
    return f"{percent(round(1 - reliability, 12))} of devices"


def _of_go_no_go(data: GoNoGoData) -> str:
    analysis = data.analysis
    safe, sure, few = analysis.no_fire.bound, analysis.all_fire.bound, one_in(analysis.reliability)
    parts = [f"From {count(analysis.n)} tested, {analysis.fires} fired."]
    if analysis.median.estimate is not None:
        parts.append(f"Half of the lot fires at about {data.show(analysis.median.estimate)}.")
    if safe is None or safe <= 0 <= data.levels.min():
        safe = None
        parts.append("The test shows no level at which the lot is safe from firing.")
    else:
        parts.append(f"At {data.show(safe)} or less, at most {few} will fire (the no-fire level).")
    if analysis.duds:
        parts.append(str(analysis.all_fire.note))
    elif sure is None:
        parts.append("The test shows no level at which the lot is sure to fire.")
    else:
        parts.append(f"At {data.show(sure)} or more, at most {few} will fail to fire (the all-fire level).")
    if (safe, sure) != (None, None):
        pulse = f", for {data.pulse}" if data.pulse else ""
        parts.append(f"That holds with {percent(analysis.confidence)} confidence{pulse}.")
    return " ".join(parts)


def _of_timed(data: TimedData) -> str:
    analysis, sure = data.analysis, data.analysis.all_fire.bound
    parts = [f"From {count(analysis.n)} tested, {analysis.fires} {data.event(past=True)}."]
    if analysis.median.estimate is not None:
        parts.append(f"Half of the lot does so at about {data.show(analysis.median.estimate)}.")
    if analysis.duds:
        parts.append(str(analysis.all_fire.note))
    elif sure is None:
        parts.append("The test shows no level at which the lot is sure to.")
    else:
        parts.append(
            f"At {data.show(sure)} or more, at most {one_in(analysis.reliability)} will fail to (the "
            f"all-fire level). That holds with {percent(analysis.confidence)} confidence."
        )
    return " ".join([*parts, "This test shows no level at which the lot is safe from firing."])
