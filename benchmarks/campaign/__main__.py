"""python -m benchmarks.campaign --sessions 1000. It needs POSIX, for its signals."""

import argparse
import multiprocessing
import os
import shutil
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.campaign.tally import judge_seed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sessions", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="campaign-"))
    os.environ |= {"DAQ_STATE_DIR": str(folder / "state"), "OPENBLAS_NUM_THREADS": "1"}
    seeds = range(options.first_seed, options.first_seed + options.sessions)
    total: Counter[str] = Counter()
    with ProcessPoolExecutor(options.workers, multiprocessing.get_context("spawn")) as pool:
        for seed, (tally, found) in zip(seeds, pool.map(partial(judge_seed, folder), seeds), strict=True):
            total += tally
            for rule, what in found:
                print(f"seed {seed}: {rule}: {what} (see {folder / str(seed)})", flush=True)
            if total["sessions"] % 50 == 0:
                print(f"{total['sessions']} sessions, {total['violations']} violations", flush=True)
    for name, count in sorted(total.items()):
        print(f"{count:7} {name}")
    print(f"{total['sessions']} sessions, {total['violations']} violations")
    if total["violations"]:
        sys.exit(1)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
