"""`python -m benchmarks [NAME...]` prints the named benchmarks, or all, as a Markdown table."""

import os
import sys
from importlib import import_module
from pathlib import Path

from .measure import Skip


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    known = sorted(
        path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*")
    )
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"unknown benchmark {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    print("| Benchmark | Job | Sirenflow | Baseline, same run |\n|---|---|---|---|")
    for name in sys.argv[1:] or known:
        try:
            for figure in import_module(f"benchmarks.bench_{name}").run():
                print(f"| `{name}` | {' | '.join(figure)} |", flush=True)
        except Skip as why:
            print(f"| `{name}` | skipped: {why} | | |", flush=True)


if __name__ == "__main__":
    main()
