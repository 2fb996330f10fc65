"""Known tests, written in the layouts in which people and their programs save them."""

import random
from collections import Counter
from dataclasses import dataclass
from statistics import NormalDist

HEADINGS = {
    "ordinary": {
        "level": ["Current (mA)", "level", "Stimulus", "Voltage (V)", "Dose", "I [mA]", "Test current"],
        "result": ["Result", "Fired", "Response", "outcome", "Go/No-Go"],
        "count": ["Count", "Frequency", "Freq", "weight", "Number", "Inspected", "Qty"],
        "trials": ["Trials", "n", "Tested", "Total", "No. of shots"],
        "fires": ["Fires", "Fired", "Events", "No. fired"],
        "no-fires": ["No-fires", "Failed to fire", "Survived", "Did not fire"],
        "counter": ["Obs", "Shot", "#", "Run", "No."],
        "serial": ["Serial", "S/N", "Device"],
        "resistance": ["Resistance (ohm)", "R (Ω)", "Bridge resistance"],
        "date": ["Date"],
        "remark": ["Remark", "Notes"],
        "operator": ["Operator"],
        "ambient": ["Temperature (°C)", "Ambient"],
        "width": ["Pulse width (ms)"],
        "lot": ["Lot", "Batch no"],
        "position": ["Position", "Socket"],
        "share": ["% fired", "Proportion"],
    },
    "unknown": {
        "level": ["Virta", "Prąd", "電流", "Ток", "Akım", "Áram", "C2"],
        "result": ["Tulos", "Wynik", "結果", "Итог", "Sonuç", "C3"],
        "count": ["Lukumäärä", "Liczba", "個数", "Число", "C4"],
        "trials": ["Kokeet", "Próby", "試験数", "Всего", "C5"],
        "fires": ["Syttyi", "Odpalone", "発火数", "Сработало", "C6"],
        "no-fires": ["Ehjät", "Niewypały", "不発数", "Целых", "C7"],
        "counter": ["Rivi", "Lp", "番号", "C1"],
        "serial": ["Sarja", "Seryjny", "製造番号"],
        "resistance": ["Vastus", "Opór", "抵抗"],
        "date": ["Päivä", "Data", "日付"],
        "remark": ["Huomautus", "Uwagi", "備考"],
        "operator": ["Tekijä", "担当"],
        "ambient": ["Lämpö", "室温"],
        "width": ["Kesto", "幅"],
        "lot": ["Erä", "Seria"],
        "position": ["Paikka", "位置"],
        "share": ["Osuus", "率"],
    },
}
MARKS = [("1", "0"), ("1", "0"), ("X", "O"), ("fire", "no-fire"), ("Yes", "No"), ("TRUE", "FALSE")]
COUNTED = [
    ("trials", "fires"),
    ("fires", "no-fires"),
    ("trials", "no-fires"),
    ("trials", "fires", "no-fires"),
]
FLAGS = {
    "level": "level_column",
    "result": "result_column",
    "fires": "result_column",
    "count": "count_column",
    "trials": "trials_column",
    "no-fires": "no_fires_column",
}


@dataclass
class Written:
    """`truth` counts the devices by level and result, and `options` name the true columns."""

    text: str
    headings: str
    truth: Counter
    options: dict


def written(seed):
    rng = random.Random(seed)
    headings = rng.choice(["ordinary", "unknown", "none", "mixed"])
    form = rng.choice(["shots", "shots", "tally", "groups", "groups"])
    shots = _staircase(rng) if form == "shots" and rng.random() < 0.7 else _ladder(rng)
    columns = {"shots": _by_shot, "tally": _by_tally, "groups": _by_group}[form](rng, shots)
    used = list(columns)
    extras = _extras(rng, columns)
    columns |= {name: extras[name] for name in rng.sample(sorted(extras), rng.choice([0, 1, 1, 2, 3, 5]))}
    order = list(columns)
    if rng.random() < 0.6:
        rng.shuffle(order)
    rows = [list(row) for row in zip(*(columns[name] for name in order), strict=True)]
    if headings != "none":
        kinds = list(HEADINGS) if headings == "mixed" else [headings]
        rows.insert(0, [rng.choice(HEADINGS[rng.choice(kinds)][name]) for name in order])
    separator = rng.choice(",;\t")
    text = "".join(separator.join(row) + "\n" for row in rows)
    options = {FLAGS[name]: str(order.index(name) + 1) for name in used}
    return Written(text, headings, Counter(shots), options)


def _lot(rng):
    """A level for each rung, and the test of a device at one."""
    middle, step = rng.choice([(400, 20), (1.2, 0.05), (22, 2), (850, 25), (12, 1), (0.45, 0.01), (60, 5)])
    sigma = rng.uniform(0.7, 1.8)
    return lambda rung: round(
        middle + rung * step, 6
    ), lambda rung: rng.random() < NormalDist(0, sigma).cdf(rung)


def _staircase(rng):
    (level, fires), rung, shots = _lot(rng), rng.randint(-2, 2), []
    for _ in range(rng.randint(12, 50)):
        shots.append((level(rung), fires(rung)))
        rung += -1 if shots[-1][1] else 1
    return shots


def _ladder(rng):
    (level, fires), size, scatter = _lot(rng), rng.choice([5, 8, 10, 20, 25]), rng.choice([0, 0, 2])
    rungs = range(-rng.randint(1, 4), rng.randint(2, 4) + 1)
    return [
        (level(rung), fires(rung)) for rung in rungs for _ in range(size + rng.randint(-scatter, scatter))
    ]


def _by_shot(rng, shots):
    fire, no_fire = rng.choice(MARKS)
    return {
        "level": [f"{level:g}" for level, _ in shots],
        "result": [fire if fired else no_fire for _, fired in shots],
    }


def _by_tally(rng, shots):
    counts = Counter(shots)
    rows = sorted(counts)
    if rng.random() < 0.3:
        rows = [(level, fired) for level in sorted({level for level, _ in shots}) for fired in (True, False)]
    return _by_shot(rng, rows) | {"count": [str(counts[row]) for row in rows]}


def _by_group(rng, shots):
    counts, levels = Counter(shots), sorted({level for level, _ in shots}, reverse=rng.random() < 0.15)
    results = {"trials": (True, False), "fires": (True,), "no-fires": (False,)}
    return {"level": [f"{level:g}" for level in levels]} | {
        name: [str(sum(counts[level, fired] for fired in results[name])) for level in levels]
        for name in rng.choice(COUNTED)
    }


def _extras(rng, columns):
    rows, first, serial = range(len(columns["level"])), rng.choice([0, 1, 1]), rng.choice(["A-", "", "20417"])
    extras = {
        "counter": [str(first + row) for row in rows],
        "serial": [f"{serial}{101 + row}" for row in rows],
        "resistance": [f"{rng.gauss(2, 0.06):.2f}" for _ in rows],
        "date": [f"2025-03-{4 + row // 12:02}" for row in rows],
        "remark": [rng.choice(["", "", "", "", "lead bent", "new cable"]) for _ in rows],
        "operator": ["JM" for _ in rows],
        "ambient": [f"{rng.uniform(21, 23):.1f}" for _ in rows],
        "width": ["2" for _ in rows],
        "lot": ["K417" for _ in rows],
    }
    if "result" in columns and "count" not in columns:
        extras["position"] = [str(row % 4 + 1) for row in rows]
    if {"trials", "fires"} <= columns.keys():
        pairs = zip(columns["fires"], columns["trials"], strict=True)
        extras["share"] = [f"{int(fires) / int(trials):.2f}" for fires, trials in pairs]
    return extras


def devices(table):
    """What was read, in the form of `Written.truth`."""
    found = Counter()
    trials = [1] * len(table.levels) if table.trials is None else table.trials.tolist()
    for level, fired, tried in zip(table.levels / table.factor, table.fired.tolist(), trials, strict=True):
        found.update({(round(level, 6), True): fired, (round(level, 6), False): tried - fired})
    return +found
