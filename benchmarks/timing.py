"""Timing a solver to one accuracy, in a child process that can be cut off."""

import functools
import multiprocessing
import os
import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

ACCURACY = 1e-6
TOLERANCES = [10 ** (-half / 2) for half in range(2, 33)]

# Importing adelie pins a process to one core, which would slow every solver after it.
_CORES = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None

Fit = Callable[[float], Any]


def best_of(function: Callable[[], Any], repeats: int = 7, seconds: float = 2.0) -> float:
    """The least time of some calls; fewer, but at least two, if they are slow."""
    times: list[float] = []
    while len(times) < 2 or (len(times) < repeats and sum(times) < seconds):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def interleaved(functions: dict[str, Callable[[], Any]], seconds: float = 5.0) -> dict[str, float]:
    """The least time of each function. They take turns, so that noise falls on all alike."""
    best = dict.fromkeys(functions, np.inf)
    deadline, rounds = time.perf_counter() + seconds, 0
    while rounds < 3 or (rounds < 60 and time.perf_counter() < deadline):
        rounds += 1
        for name, function in functions.items():
            start = time.perf_counter()
            function()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def compile_before_fork(ways: Iterable[Fit]) -> None:
    """So that Numba's work is neither timed nor repeated in each child."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for fit in ways:
            fit(1e-2)


def _search(fit: Fit, error: Callable[[Any], float], to_beat: float, pipe: Any) -> None:
    warnings.simplefilter("ignore")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    skip = 0
    for tol in TOLERANCES:
        if skip:
            skip -= 1
            continue
        start = time.perf_counter()
        try:
            answer = fit(tol)
        except (RuntimeError, ValueError, IndexError, ZeroDivisionError):
            continue  # some peers give up at one tolerance and succeed at the next
        seconds, missed_by = time.perf_counter() - start, error(answer)
        pipe.put((seconds if missed_by <= ACCURACY else np.inf, missed_by))
        if seconds > 2 * to_beat + 0.1:
            return
        if missed_by <= ACCURACY:
            pipe.put((best_of(functools.partial(fit, tol), 5), missed_by))
            return
        if seconds > 0.2 and 10 * ACCURACY < missed_by < np.inf:
            # At best the error falls with the square of the tolerance.
            skip = int(np.log10(missed_by / ACCURACY)) - 1


def time_to_accuracy(
    ways: Iterable[Fit], error: Callable[[Any], float], limit: float
) -> tuple[float, float] | None:
    """The best time, at the loosest tolerance that is accurate, over a solver's ways to be called.

    Returns it (infinite if none was accurate) with the least error, or None without any way.
    Each way gets `limit` seconds, and is dropped once it is clearly slower than an earlier one.
    """
    context = multiprocessing.get_context("fork")
    reports: list[tuple[float, float]] = []
    for fit in ways:
        if _CORES:
            os.sched_setaffinity(0, _CORES)
        pipe = context.SimpleQueue()
        reports.append((np.inf, np.inf))
        child = context.Process(target=_search, args=(fit, error, min(reports)[0], pipe))
        child.start()
        child.join(limit)
        child.kill()
        child.join()
        while not pipe.empty():
            reports.append(pipe.get())
    return (min(r[0] for r in reports), min(r[1] for r in reports)) if reports else None


def report(name: str, outcomes: dict[str, tuple[float, float] | None]) -> float:
    """Print one case's line. Returns the speed-up over the fastest peer, or NaN."""
    known = {solver: outcome for solver, outcome in outcomes.items() if outcome}
    cells = [
        f"{solver} {seconds * 1e3:.1f} ms" if seconds < np.inf else f"{solver} missed ({error:.0e})"
        for solver, (seconds, error) in known.items()
    ]
    peers = [seconds for solver, (seconds, _) in known.items() if not solver.startswith("pqframe")]
    speedup = min(peers, default=np.inf) / known.get("pqframe", (np.inf,))[0]
    speedup = speedup if np.isfinite(speedup) else np.nan
    print(f"{name}: {', '.join(cells)}, speed-up {speedup:.2f}", flush=True)
    return speedup
