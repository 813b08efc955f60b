"""Searches that fail, for other processes to import."""

import os

from app.core.routing.search import search


def hang(*_, **__):
    """In native code that holds the interpreter's lock, so that no thread or signal handler in Python can end it."""
    sum(range(10**15))


def crash(problem, budget):
    os.abort()


def crash_on_first_seed(problem, budget):
    return crash(problem, budget) if budget.seed == 0 else search(problem, budget)


def tell_seed(question, budget):
    return question, budget.seed
