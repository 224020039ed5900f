"""The p-median on the OR-Library problems, and balanced Greedy-Add at its paper's size."""

from collections.abc import Callable, Iterator
from time import perf_counter

import kmedoids
import numpy as np

from sirenflow.models.allocation.pmedian.problem import Problem
from sirenflow.models.allocation.pmedian.search import greedy_add, solve, usual_restarts

from .measure import Figure, data_dir
from .orlib import PROBLEMS, orlib_problem

FASTERPAM_RESTARTS = 20


def run() -> Iterator[Figure]:
    yield _greedy_add()
    problems = [orlib_problem(data_dir(), number) for number in range(1, PROBLEMS + 1)]
    yield Figure(
        f"p-median, the {PROBLEMS} OR-Library problems",
        _record(problems, lambda problem: problem.cost(solve(problem, usual_restarts(problem)))),
        f"kmedoids FasterPAM, {FASTERPAM_RESTARTS} restarts: {_record(problems, _fasterpam)}",
    )


def _fasterpam(problem: Problem) -> float:
    return min(
        kmedoids.fasterpam(problem.costs, problem.units, random_state=seed, n_cpu=1).loss
        for seed in range(FASTERPAM_RESTARTS)
    )


def _record(problems: list[tuple[Problem, int]], cost: Callable[[Problem], float]) -> str:
    cost(problems[1][0])  # compiles
    start = perf_counter()
    gaps = np.array([cost(problem) / optimum - 1 for problem, optimum in problems])
    seconds = perf_counter() - start
    return f"{(gaps == 0).sum()} optimal, mean gap {gaps.mean():.3%}, {seconds:.1f} s"


def _greedy_add() -> Figure:
    random = np.random.default_rng(0)
    points, sites = random.random((5_000, 1, 2)), random.random((1_445, 2))
    costs, weight = np.linalg.norm(points - sites, axis=2), random.lognormal(size=5_000)
    problem = Problem.of(costs, 10, weight, balance=1.0)
    greedy_add(Problem.of(costs[:9], 2, balance=1.0))  # compiles
    start = perf_counter()
    count = greedy_add(problem)
    ours_s, start = perf_counter() - start, perf_counter()
    if sorted(_numpy_greedy_add(problem)) != np.flatnonzero(count).tolist():
        raise RuntimeError("Greedy-Add and its NumPy twin chose different sites")
    return Figure(
        "Balanced Greedy-Add, 5,000 × 1,445, p = 10",
        f"{ours_s:.2f} s",
        f"the same in NumPy, a candidate at a time: {perf_counter() - start:.1f} s",
    )


def _numpy_greedy_add(problem: Problem) -> list[int]:
    share, chosen = problem.weight / problem.weight.sum(), []

    def z(site: int) -> float:
        costs = problem.costs[:, [*chosen, site]]
        nearest = costs.argmin(1)
        balance = np.bincount(nearest, share) ** problem.balance
        return (problem.weight * costs.min(1)) @ balance[nearest]

    for _ in range(problem.units):
        chosen.append(min(set(range(problem.costs.shape[1])) - set(chosen), key=z))
    return chosen
