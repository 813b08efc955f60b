"""Runs a search in processes of its own: one for each core, and each with a deadline, since native code can hang.

Starting them comes out of the time limit, so this module and the router import nothing heavier than PyVRP.
"""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Self, TypeVar

from app.base.processes import die_after, when_orphaned
from app.core.routing.rules import Problem, Tours
from app.core.routing.search import Budget, SolverError, search
from app.wording.message import Message

Question = TypeVar("Question")
Answer = TypeVar("Answer")

LEAST_SEARCH_S = 0.3
"""A process that starts late overruns its budget rather than search less than this, which gives far longer routes."""
_SEED_STEP = 7919
"""From one process to the next, so that plans with neighbouring seeds share no search."""


def num_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _serve(pipe: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    when_orphaned(parent, lambda: os._exit(1))
    while True:
        try:
            function, question, budget, sent_at, allowed_s = pipe.recv()
        except (EOFError, OSError):
            return
        die_after(allowed_s)  # For when there is no parent left to end a search that hangs.
        # Starting this process and sending it the question come out of the budget.
        left_s = sent_at + budget.seconds - time.time()
        seconds = max(left_s, budget.seconds / 10, min(budget.seconds, LEAST_SEARCH_S))
        answer = function(question, replace(budget, seconds=seconds))
        die_after(None)
        with suppress(OSError):
            pipe.send(answer)


class SolverPool:
    """``run`` runs any search on every core. Called itself, the pool is a Solver that gives the best tours of them all.

    A process that has not answered ``grace_s`` after the budget is killed, and replaced at the next call.
    """

    def __init__(self, size: int | None = None, grace_s: float = 5) -> None:
        self._size = size or num_cores()
        self._grace_s = grace_s
        self._processes: dict[Connection, BaseProcess] = {}

    def __enter__(self) -> Self:
        self._start()
        return self

    def __exit__(self, *_: object) -> None:
        for pipe in list(self._processes):
            self._stop(pipe)

    def __call__(self, problem: Problem, budget: Budget) -> Tours:
        return min(self.run(search, problem, budget), key=problem.cost)

    def run(self, function: Callable[[Question, Budget], Answer], question: Question, budget: Budget) -> list[Answer]:
        """The answers of ``function(question, budget)`` that came in time, each with another seed in its budget.

        The function, the question and the answer must pickle. Raises SolverError if no answer came.
        """
        self._start()
        allowed_s = budget.longest_s + self._grace_s
        deadline = time.monotonic() + allowed_s
        pipes = list(self._processes)
        answers: dict[Connection, Answer] = {}
        waiting = set(pipes)
        # From threads, because sending blocks for as long as a process does not read. One to a dead process fails.
        with ThreadPoolExecutor(len(pipes)) as senders:
            for rank, pipe in enumerate(pipes):
                own = replace(budget, seed=budget.seed + _SEED_STEP * rank)
                senders.submit(pipe.send, (function, question, own, time.time(), allowed_s))
            try:
                while waiting and (ready := wait(waiting, max(deadline - time.monotonic(), 0))):
                    for pipe in waiting.intersection(ready):
                        with suppress(EOFError, OSError):
                            answers[pipe] = pipe.recv()
                        waiting.remove(pipe)
            finally:
                for pipe in set(pipes) - set(answers):
                    self._stop(pipe)
        if not answers:
            raise SolverError(
                Message("solver_timed_out") if time.monotonic() >= deadline else Message("solver_crashed")
            )
        return [answers[pipe] for pipe in pipes if pipe in answers]

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        while len(self._processes) < self._size:
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs, os.getpid()), daemon=True)
            process.start()
            theirs.close()
            self._processes[ours] = process

    def _stop(self, pipe: Connection) -> None:
        process = self._processes.pop(pipe)
        process.kill()
        process.join()
