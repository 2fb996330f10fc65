"""Plays one seed, and counts what really happened in it."""

import shutil
import time
import traceback
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import psutil

from benchmarks.campaign.checker import in_flight, violations
from benchmarks.campaign.evidence import Evidence
from benchmarks.campaign.results import true_quality
from benchmarks.campaign.scenario import scenario_of
from benchmarks.campaign.session import play


def judge_seed(folder: Path, sabotage: str | None, seed: int) -> dict[str, Any]:
    """One line of the results. The seed's files are kept only if it broke a rule."""
    shutil.rmtree(folder := folder / str(seed), ignore_errors=True)
    started_s = _cpu_s()
    try:
        evidence = play(replace(scenario_of(seed), sabotage=sabotage), folder)
        found, tally = violations(evidence), _count(evidence)
    except Exception:
        found, tally = [("campaign", traceback.format_exc())], Counter()
    if not found:
        shutil.rmtree(folder)
    return {"seed": seed, "violations": found, "tally": +tally, "cpu_s": round(_cpu_s() - started_s, 2)}


def _cpu_s() -> float:
    """With the product's, which the fork server reaps."""
    servers = [each.cpu_times() for each in psutil.Process().children()]
    return time.process_time() + float(sum(each.children_user + each.children_system for each in servers))


def _count(evidence: Evidence) -> Counter[str]:
    scenario, tally = evidence.scenario, evidence.acts.copy()
    tally["sessions"] = len(scenario.jobs)
    tally["stimuli"] = sum(map(len, evidence.by_device.values()))
    tally["triggers in flight"] = in_flight(evidence)
    tally["bench: rough"] = scenario.rough
    tally["bench: single chamber"] = evidence.bench.selector is None
    tally["bench: gain error"] = scenario.gains[0] != 1
    tally.update(f"bench: {config.driver}" for config in evidence.bench.instruments.values())
    tally.update(f"fault: {seen['fault']}" for seen in evidence.witnessed if seen["kind"] == "fault")
    for record in evidence.records:
        if record.verdicts and not record.given_up:
            tally[f"lot: {true_quality(evidence, record)}, {record.verdicts[-1][0]}"] += 1
    return tally
