"""python -m benchmarks.histories --histories 100000 --log FILE. Given the same log again, it goes on."""

import argparse
import gc
import json
import pkgutil
import sys
import time
from collections import Counter
from itertools import count
from pathlib import Path

from benchmarks.histories.play import stage
from benchmarks.histories.search import search

_DRAWS_FOR_EACH_SEED = 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=100_000, help="different ones")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--log", type=Path, help="a line of JSON for each seed that is done")
    parser.add_argument("--sabotage", metavar="NAME", help="a function of tests/bench/sabotage.py")
    options = parser.parse_args()
    lines = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    batches = [json.loads(line) for line in lines]
    passed = {digest for batch in batches for digest in batch["passed"]}
    seeds = (seed for seed in count(options.first_seed) if all(seed != batch["seed"] for batch in batches))
    sabotage = options.sabotage and pkgutil.resolve_name(f"tests.bench.sabotage:{options.sabotage}")
    with stage() as play:
        if sabotage:
            sabotage()
        gc.freeze()
        gc.set_threshold(50_000)
        while len(passed) < options.histories:
            seed, started_s = next(seeds), time.process_time()
            found = search(play, seed, _DRAWS_FOR_EACH_SEED, passed)
            broken = found.violation and f"seed {seed}: {found.violation}\n{found.history!r}"
            if broken and sabotage:
                sys.exit(f"After {len(passed) + found.tally['histories']} histories, at {broken}")
            found.tally["CPU ms"] = round(1000 * (time.process_time() - started_s))
            batches.append(
                {"seed": seed, "broken": broken, "tally": found.tally, "passed": sorted(found.passed)}
            )
            passed |= found.passed
            if options.log:
                with options.log.open("a") as log:
                    print(json.dumps(batches[-1]), file=log)
            print(broken or f"seed {seed}: {len(passed)} histories", flush=True)
    total = sum((Counter(batch["tally"]) for batch in batches), Counter())
    for name, number in sorted(total.items()):
        print(f"{number:9} {number / total['histories']:7.3f} each  {name}")
    violations = [batch["broken"] for batch in batches if batch["broken"]]
    print(*violations, f"{len(passed)} histories, {len(violations)} violations", sep="\n")
    sys.exit(bool(violations))


if __name__ == "__main__":
    main()
