"""`python -m benchmarks [NAME...]` prints the named benchmarks, or all, as a Markdown table."""

import os
from argparse import ArgumentParser
from importlib import import_module
from pathlib import Path

from .measure import DAYS, Skip


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    known = sorted(
        path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*")
    )
    parser = ArgumentParser("python -m benchmarks", epilog=f"Names: {', '.join(known)}.")
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--days", type=int, help="the period of replay, grid, roads and tenfold")
    asked = parser.parse_intermixed_args()
    if unknown := set(asked.names) - set(known):
        parser.error(f"no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    if asked.days is not None:
        if asked.days < 1:
            parser.error("--days must be 1 or more")
        os.environ[DAYS] = str(asked.days)
    print("| Benchmark | Job | Sirenflow | Baseline, same run |\n|---|---|---|---|")
    for name in asked.names or known:
        try:
            for figure in import_module(f"benchmarks.bench_{name}").run():
                print(f"| `{name}` | {' | '.join(figure)} |", flush=True)
        except Skip as why:
            print(f"| `{name}` | skipped: {why} | | |", flush=True)


if __name__ == "__main__":
    main()
