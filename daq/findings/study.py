"""Findings of a simulated comparison of designs."""

from collections.abc import Sequence
from typing import Any

from daq.config.units import format_quantity, percent
from daq.findings import Findings, Table
from daq.inference.study import Measured, Row, Study, devices_for_margin
from daq.plots.study import study_plots
from daq.record.plain import plain

_NO_BOUND = "no bound"


def study_findings(
    study: Study, rows: Sequence[Row], unit: str | None, margin: float | None = None
) -> Findings:
    """`unit` is that of the true σ, and `margin` the one that the user wants, in true σ."""
    overall = [row for row in rows if row.true_sigma is None] or list(rows)
    needed = _devices_needed(overall, margin) if margin else []
    sentence = _sentence(study, overall, margin, needed)
    tables = [_bounds_table(study, overall)] if study.target else []
    if study.target and len(study.lots) > 1:
        tables.append(_coverage_table(study, rows, unit))
    tables.append(_fits_table(overall, is_working=bool(study.target)))
    return Findings(
        sentence=sentence,
        method=_method(study, unit),
        values={
            "tests": study.tests,
            "seed": study.seed,
            "scale": study.scale,
            "link": study.claim.link.name,
            "true_link": study.true_link.name,
            "reliability": study.claim.reliability,
            "confidence": study.claim.confidence,
            "stop": plain(study.stop),
            "wire": plain(study.wire),
            "lots": plain(study.lots),
            "rows": plain(rows),
            "wanted_margin": margin,
            "devices_needed": needed,
            "sentence": sentence,
        },
        tables=tables,
        plots=study_plots(study, rows, margin),
        in_plain_words=_sentence(study, overall, margin, needed, brief=True),
    )


def _devices_needed(rows: Sequence[Row], margin: float) -> list[dict[str, Any]]:
    return [
        {
            "design": design,
            "tail": tail,
            "devices": devices_for_margin(
                [row for row in rows if (row.design, row.tail) == (design, tail)], margin
            ),
        }
        for design, tail in dict.fromkeys((row.design, row.tail) for row in rows)
    ]


def _sentence(
    study: Study, rows: Sequence[Row], margin: float | None, needed: list[dict[str, Any]], brief: bool = False
) -> str:
    fewest, most = min(study.devices), max(study.devices)
    if not study.target:
        return f"Ran and fitted {sum(row.tests for row in rows):,} tests."
    parts = []
    for tail in dict.fromkeys(row.tail for row in rows):
        ranked = sorted(
            (row.margin.value, row.design)
            for row in rows
            if row.tail == tail and row.devices == most and row.margin
        )
        if not ranked:
            parts.append(f"With {most} devices, most tests of every design give no finite {tail} bound.")
            continue
        if brief:
            (value, design), best = ranked[0], ", the closest of these designs" * (len(ranked) > 1)
            parts.append(
                f"With {most} devices, the {design} design's {tail} bound lies about {value:.1f}σ from the "
                f"true level (its margin){best}."
            )
        else:
            margins = ", ".join(f"{design} {value:.2f}σ" for value, design in ranked)
            parts.append(f"With {most} devices, the {tail} bound's margin is: {margins}.")
        if margin:
            counts = ", ".join(
                f"{entry['design']} {_count(entry['devices'], fewest, most)}"
                for entry in needed
                if entry["tail"] == tail
            )
            parts.append(f"Devices for a margin of {margin:g}σ: {counts}.")
    return " ".join(parts)


def _count(devices: int | None, fewest: int, most: int) -> str:
    return (
        f"more than {most}"
        if devices is None
        else f"{devices} or fewer"
        if devices == fewest
        else f"about {devices}"
    )


def _method(study: Study, unit: str | None) -> str:
    claim = study.claim
    sigmas = ", ".join(format_quantity(lot.sigma, unit) for lot in study.lots)
    method = (
        f"{study.tests:,} simulated tests for each design, count and true σ ({sigmas}), with "
        f"{study.true_link.name} thresholds, a {claim.link.name} fit and seed {study.seed}. "
        "After ± stands the Monte Carlo standard error. A bias is the estimate's median error, in true σ."
    )
    if wire := study.wire:
        tau, width = (format_quantity(each_s, "s") for each_s in (wire.tau_s, wire.width_s))
        method += (
            f" The timed design's devices are first-order wires with a τ near {tau} and no delay, and are "
            f"allowed {width}. Its figures include the tests that fell back on go/no-go."
        )
    if not study.target:
        return method
    return (
        f"{method} Coverage is the share of all tests whose bound for {percent(claim.reliability)} "
        "reliability "
        f"is on the safe side of the true point; it should be {percent(claim.confidence)}. The margin is the "
        "median distance between the two, in true σ. A test with no finite bound claims nothing, and "
        "counts as safe."
    )


def _bounds_table(study: Study, rows: Sequence[Row]) -> Table:
    header = ["Design", "Devices", "Bound", "Margin, σ", "Coverage, %", "Plain LR, %", "No bound, %"]
    cells = [
        [
            row.design,
            f"{_number(row.devices_used, 1)} of {row.devices}" if study.stop else str(row.devices),
            row.tail or "",
            _number(row.margin) if row.margin else _NO_BOUND,
            *map(_percent, (row.coverage, row.lr_coverage, row.no_bound)),
        ]
        for row in rows
    ]
    title = "How close each bound is (margin), and how often it is true (coverage; LR: the textbook bound's)"
    return Table(title, header, cells)


def _coverage_table(study: Study, rows: Sequence[Row], unit: str | None) -> Table:
    lines: dict[tuple[str, str, str], list[str]] = {}
    for row in rows:
        if row.true_sigma is not None:
            lines.setdefault((row.design, str(row.devices), row.tail or ""), []).append(
                _percent(row.coverage)
            )
    header = [
        "Design",
        "Devices",
        "Bound",
        *(f"σ = {format_quantity(lot.sigma, unit)}" for lot in study.lots),
    ]
    return Table("Coverage at each true σ, %", header, [[*key, *cells] for key, cells in lines.items()])


def _fits_table(rows: Sequence[Row], is_working: bool) -> Table:
    tails = [tail for tail in dict.fromkeys(row.tail for row in rows) if tail]
    with_dixon_mood = any(row.dixon_mood_valid for row in rows)
    with_times = any(row.times_used for row in rows)
    lines: dict[tuple[str, int], list[str]] = {}
    for row in rows:
        common = [_percent(row.no_overlap), *[_percent(row.dixon_mood_valid)] * with_dixon_mood]
        common += [_percent(row.times_used)] * with_times
        line = lines.setdefault(
            (row.design, row.devices), [*common, _number(row.mu_bias), _number(row.sigma_bias)]
        )
        line += [_number(row.bias)] if row.tail else []
    header = ["Design", "Devices", "No estimate of σ, %", *["Dixon–Mood valid, %"] * with_dixon_mood]
    header += ["Times used, %"] * with_times
    header += ["Bias of μ", "Bias of σ", *(f"Bias of {tail}" for tail in tails)]
    return Table(
        "The fit",
        header,
        [[design, str(devices), *cells] for (design, devices), cells in lines.items()],
        is_working=is_working,
    )


def _number(figure: Measured | None, places: int = 2) -> str:
    return "–" if figure is None else f"{figure.value:z.{places}f} ± {figure.error:.{places}f}"


def _percent(figure: Measured | None) -> str:
    return _number(figure and Measured(100 * figure.value, 100 * figure.error), 1)
