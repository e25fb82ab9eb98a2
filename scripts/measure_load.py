"""Measure armabench's verdicts on a busy machine. The script starts its own load, and stops it.

bench      `armabench run`, as `make bench` does: its verdicts, and whether two runs name different winners
planted    false claims of n, which must never be confirmed
compare    `compare --metric time` on one plug-in: identical code, and a slowdown of 50%
"""

import argparse
import contextlib
import functools
import json
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from armabench.suite.names import MAIN_METHODS

PLANTED = Path(__file__).resolve().with_name("planted_plugins.py")
FALSE_CLAIMS = ("power_14", "power_2", "sleeping", "in_a_thread", "in_a_child")
# All of its work is done twice or three times.
PLUGIN = """import armabench as ab

def f(model, n):
    for _ in range({times}):
        answer = ab.predictor(model, n, "durbin_levinson")
    return answer
"""


def spin() -> None:
    sum(range(10**6))


def stream() -> None:
    """Copy 64 MB over and over, for a random while, and then pause."""
    source, target = np.ones((2, 2**23))
    end = time.monotonic() + random.uniform(0.05, 2)
    while time.monotonic() < end:
        target[:] = source
    time.sleep(random.uniform(0.05, 1))


def flicker() -> None:
    """Wake often, as a build or a browser does, so that short calls are preempted too."""
    sum(range(random.randrange(20_000)))
    time.sleep(random.uniform(0, 0.0005))


def repeat(work: Callable[[], None], parent: int) -> None:
    os.setsid()  # Linux may give a whole session one share of the processors, which would weaken the load
    while os.getppid() == parent:
        work()


LOADS = {"none": [], "mixed": [spin] * 3 + [stream] * 2, "memory": [stream] * 4, "flicker": [flicker] * 6}


@contextlib.contextmanager
def running(load: list[Callable[[], None]]) -> Iterator[None]:
    processes = [multiprocessing.get_context("spawn").Process(target=repeat, args=(work, os.getpid())) for work in load]
    try:
        for process in processes:
            process.start()
        yield
    finally:
        for process in processes:
            process.kill()


def armabench(folder: Path, *arguments: str) -> tuple[int, dict]:
    """Its exit status, and the JSON file that it wrote."""
    folder.mkdir(parents=True, exist_ok=True)
    finished = subprocess.run([sys.executable, "-m", "armabench", *arguments], cwd=folder, capture_output=True)
    path = folder / "armabench-out" / ("comparison.json" if arguments[0] == "compare" else "verdicts.json")
    if not path.exists():
        sys.exit(finished.stderr.decode())
    return finished.returncode, json.loads(path.read_text())


def tally(curves: list[dict]) -> str:
    return ", ".join(f"{count} {verdict}" for verdict, count in Counter(each["verdict"] for each in curves).items())


def bench(folder: Path, runs: int, pool: ThreadPoolExecutor, select: str = "") -> None:
    def run(number: int) -> tuple[int, dict, float]:
        start = time.monotonic()
        return *armabench(folder / f"bench-{number}", "run", "--select", select), time.monotonic() - start

    winners = defaultdict(set)
    for status, document, seconds in pool.map(run, range(runs)):
        claimed = [curve for curve in document["curves"] if curve["claim"]]
        main, rivals = ([c for c in claimed if (c["method"] in MAIN_METHODS) == is_main] for is_main in (True, False))
        waited = np.median([curve["waited"] or 0 for curve in claimed])
        print(f"exit {status} in {seconds:.0f} s, waited {waited:.0%}; main: {tally(main)}; rivals: {tally(rivals)}")
        for curve in (each for each in claimed if each["verdict"] != "confirmed"):
            print(f"    {curve['label']}: {curve['reason']}")
        for race in document["fastest"]:
            for lead in race["leads"]:
                for power in range(lead["first"].bit_length() - 1, lead["last"].bit_length()):
                    winners[str(race["params"]), race["call"], 2**power].add(lead["method"])
    disputed = {place: names for place, names in winners.items() if len(names) > 1}
    print(f"Runs name different winners at {len(disputed)} of the {len(winners)} sizes that have one.", disputed or "")


def planted(folder: Path, runs: int, pool: ThreadPoolExecutor) -> None:
    def run(name: str, number: int) -> str:
        options = "--algorithm", f"{PLANTED}:{name}", "--methods", name, "--select", "d=1 K=1"
        status, document = armabench(folder / f"{name}-{number}", "run", *options)
        (curve,) = document["curves"] or document["failed"]
        return f"{name}: exit {status}, {curve.get('verdict', 'failed')}: {curve['reason']}"

    for line in pool.map(run, FALSE_CLAIMS * runs, range(len(FALSE_CLAIMS) * runs)):
        print(line)


def compare(folder: Path, runs: int, pool: ThreadPoolExecutor) -> None:
    def run(number: int, times: int) -> int:
        project = folder / f"compare-{times}-{number}"
        project.mkdir(parents=True)
        (project / "mine.py").write_text(PLUGIN.format(times=2))
        commit = "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm", "Add a plug-in"
        for command in (("init", "-q"), ("add", "."), commit):
            subprocess.run(["git", *command], cwd=project, check=True)
        (project / "mine.py").write_text(PLUGIN.format(times=times))
        return armabench(project, "compare", "HEAD", ".", "--algorithm", "mine.py:f", "--metric", "time")[0]

    statuses = list(pool.map(run, [*range(runs)] * 2, [2] * runs + [3] * runs))
    print(f"Exit statuses on identical code: {statuses[:runs]}; with 50% more work: {statuses[runs:]}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("bench", "planted", "compare"))
    parser.add_argument("runs", type=int)
    parser.add_argument("--load", choices=LOADS, default="mixed", help="default: 3 that spin, and 2 that stream memory")
    parser.add_argument("--together", type=int, default=1, help="runs at once, each of which adds to the others' load")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder, for the runs' own outputs")
    parser.add_argument("--select", default="", metavar="TEXT", help="for bench: only the curves whose labels hold it")
    options = parser.parse_args()
    measures = {"bench": functools.partial(bench, select=options.select), "planted": planted, "compare": compare}
    sys.stdout.reconfigure(line_buffering=True)
    with (
        tempfile.TemporaryDirectory() as scratch,
        running(LOADS[options.load]),
        ThreadPoolExecutor(options.together) as pool,
    ):
        measures[options.what](options.keep or Path(scratch), options.runs, pool)
