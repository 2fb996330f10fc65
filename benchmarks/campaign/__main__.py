"""python -m benchmarks.campaign --seeds 1000 --results FILE. It needs POSIX, for its signals."""

import argparse
import json
import multiprocessing
import os
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000, help="each is one session or two")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=2 * (os.cpu_count() or 1))
    parser.add_argument("--results", type=Path, help="a file to append to; the seeds in it are not run again")
    parser.add_argument("--sabotage", metavar="MODULE:FUNCTION", help="break the product; stop once it shows")
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from benchmarks.campaign.tally import judge_seed

    folder = Path(tempfile.mkdtemp(prefix="campaign-"))
    results = options.results or folder / "results.jsonl"
    results.touch()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    done = {line["seed"] for line in _read(results)}
    with ProcessPoolExecutor(options.workers, multiprocessing.get_context("fork")) as pool:
        playing = [
            pool.submit(judge_seed, folder, options.sabotage, each) for each in seeds if each not in done
        ]
        for line in (each.result() for each in as_completed(playing)):
            with results.open("a", encoding="utf-8") as file:
                print(json.dumps(line), file=file)
            for rule, what in line["violations"]:
                print(f"seed {line['seed']}: {rule}: {what} (see {folder / str(line['seed'])})", flush=True)
            if options.sabotage and line["violations"]:
                pool.shutdown(cancel_futures=True)
                break
    lines = [line for line in _read(results) if line["seed"] in seeds]
    for name, count in sorted(sum((Counter(line["tally"]) for line in lines), Counter()).items()):
        print(f"{count:7} {name}")
    print(f"{len(lines)} seeds, {(found := sum(len(line['violations']) for line in lines))} violations")
    return int(bool(found))


def _read(results: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in results.read_text(encoding="utf-8").splitlines()]


if __name__ == "__main__":
    sys.exit(main())
