"""Reads J. E. Beasley's OR-Library p-median problems."""

from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import shortest_path

from sirenflow.models.allocation.pmedian.problem import Problem

PROBLEMS = 40


def orlib_problem(data: Path, number: int) -> tuple[Problem, int]:
    """The problem, and its published optimum. Of an edge listed twice, the last line counts."""
    folder = data / "orlib"
    (vertices, _, p), *edges = np.loadtxt(folder / f"pmed{number}.txt", int)
    graph = np.zeros((vertices, vertices))
    for a, b, cost in edges:
        graph[a - 1, b - 1] = graph[b - 1, a - 1] = cost
    words = (folder / "pmedopt.txt").read_text().split()
    optimum = int(words[words.index(f"pmed{number}") + 1])
    return Problem.of(shortest_path(graph, "D"), int(p)), optimum
