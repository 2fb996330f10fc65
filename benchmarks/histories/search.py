"""Lets Hypothesis draw histories from a seed, and shrink the first that breaks a rule."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field

import hypothesis

from benchmarks.histories.history import History, histories
from benchmarks.histories.world import Violation


@dataclass
class Search:
    """`passed` holds a digest of each history that broke no rule, so that none is counted twice."""

    passed: set[str] = field(default_factory=set)
    tally: Counter = field(default_factory=Counter)
    history: History | None = None
    violation: Violation | None = None


def search(play, seed, draws, known=frozenset()):
    found = Search()

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=draws,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
        report_multiple_bugs=False,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(histories)
    def keeps_the_rules(history):
        digest = hashlib.sha256(repr(history).encode()).hexdigest()[:12]
        if digest in found.passed or digest in known:
            return
        try:
            tally = play(history)
        except Violation:
            # The shrunk history is the last to be played.
            found.history = history
            raise
        found.passed.add(digest)
        if not found.history:
            found.tally += tally + Counter(histories=1)

    try:
        keeps_the_rules()
    except Violation as violation:
        found.violation = violation
    return found
