"""A process that plays runs, one after another.

For each, standard input has a line of JSON that names the run, and then the inputs' archive. Standard output gets a
line of JSON for each day played, and lastly the outcome. An error, or a day that takes too long, ends the process.
"""

import json
import os
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from app.backtests.design import Design
from app.backtests.inputs import unpack
from app.base.processes import die_after, when_orphaned
from app.core.routing.search import Budget
from simulation.curve import PROMISED, TRIAL, TRIED
from simulation.result import Measures
from simulation.run import Played, simulate

_GRACE_S = 900
"""For a day, beyond its search. At low priority on a busy machine, a very large city needs minutes without a hang."""


def _say(**message: object) -> None:
    try:
        print(json.dumps(message, allow_nan=False), flush=True)
    except BrokenPipeError:
        os._exit(1)  # The parent is gone.


def _columns(rows: Sequence[Measures]) -> dict[str, list[float]]:
    return {name: [round(row[name], 6) for row in rows] for name in rows[0]}


def play(task: dict[str, Any], archive: bytes, watch: Callable[[Played], object] | None = None) -> dict[str, object]:
    """The run's outcome, as it is stored."""
    design = Design.model_validate(task["design"])
    basis = design.played[task["variant"]].changes.applied_to(unpack(archive).basis(design))
    setup = design.setup(task["variant"], task["seed"])
    result = simulate(basis, setup, watch=watch)
    by_day, by_cluster = _columns(list(result.by_day().values())), _columns(result.by_cluster())
    measures = result.measures()
    if setup.planning.fractions:
        targets = np.array([setup.planning.target_for(cluster.fraction) for cluster in basis.city.clusters])
        served = result.services_in()["cluster"]
        measures[PROMISED] = float((targets[served] if len(served) else targets).mean())
    if design.trial_days:
        trial = result.measures(design.warmup - design.trial_days, design.warmup)
        measures |= {f"{TRIAL}{name}": trial[name] for name in TRIED}
    return {"measures": measures, "by_day": by_day, "by_cluster": by_cluster}


def _answer(task: dict[str, Any], archive: bytes) -> None:
    setup = Design.model_validate(task["design"]).setup(task["variant"], task["seed"])
    day_s = _GRACE_S + (setup.seconds or Budget(iterations=setup.iterations).longest_s)

    def after_day(played: Played) -> None:
        die_after(day_s)
        _say(days_done=played.index + 1)

    die_after(day_s)
    outcome = play(task, archive, after_day)
    die_after(None)
    _say(outcome=outcome)


def main() -> None:
    when_orphaned(os.getppid(), lambda: os._exit(1))
    try:
        for line in sys.stdin.buffer:
            task = json.loads(line)
            _answer(task, sys.stdin.buffer.read(task["bytes"]))
    except Exception as error:
        _say(error=f"{type(error).__name__}: {error}", trace=traceback.format_exc())


if __name__ == "__main__":
    main()
