"""Filling a database with the demo, and never one that holds real data."""

import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from sqlalchemy import Connection, exists, select, text

from app.access.schemas import TokenIn
from app.access.tokens import create_token
from app.base import clock
from app.base.database.connect import Database
from app.base.database.locks import lock
from app.base.errors import BrimError, ConflictError
from app.core.units import DAY_S
from app.demo.history import Visit, draw_deposits, fixed_round, store_deposits, write_history
from app.demo.past import plan_past_morning
from app.demo.samples import add_samples
from app.demo.town import generate_town
from app.events.history import deposit_span
from app.operations.whole_schema import whole_schema
from app.plans.requests import plan_now
from app.plans.schemas import PlanOut, PlanRequest
from app.plans.store import get_plan, in_force_id
from app.register.settings import change_settings, get_settings, is_demo, today
from app.register.tables import clusters, installation, vehicles
from app.scenarios import read_scenario
from app.scenarios.store import import_scenario

HISTORY_DAYS = 28
PLANNED_DAYS = 14
"""The last days of the history follow Brim's own plans, and those before them a fixed round."""
_MOST_CLUSTER_DAYS = 9000
"""A larger city gets fewer past plans, so that the demo still starts within a minute."""
TIME_LIMIT_S = 6
_ACTOR = "demo"


class Demo:
    def __init__(self, scenario: Path | None = None) -> None:
        self._is_own_town = scenario is None
        self._folder = generate_town() if scenario is None else read_scenario(scenario)
        if self._folder.scenario.demand is None:
            raise BrimError("demo_without_demand", field=scenario)
        self.name = f"{self._folder.settings.name or 'Demo city'} (generated)"

    def prepare(self, database: Database) -> PlanOut:
        """Today's plan. A demo of the same city from earlier today is kept; any other demo is replaced."""
        with database.transaction() as db:
            lock(db, "register")
            has_data = any(db.scalar(select(exists().select_from(table))) for table in (clusters, vehicles))
            if not is_demo(db) and (has_data or get_settings(db).depot):
                raise ConflictError("database_has_real_data")
            if get_settings(db).name == self.name and (plan_id := in_force_id(db, today(db))):
                self.keep_depositing(db)
                return get_plan(db, plan_id)
            self._fill(db)
        return plan_now(database, PlanRequest(date="today", time_limit=TIME_LIMIT_S), _ACTOR, time.monotonic())

    def _fill(self, db: Connection) -> None:
        if is_demo(db):
            tables = set(whole_schema().tables) - {installation.name}
            db.execute(text(f"TRUNCATE {', '.join(tables)}"))
        db.execute(installation.update().values(is_demo=True, settings={}, rolled_up_before=None))
        import_scenario(db, self._folder, _ACTOR)
        change_settings(db, {"name": self.name, "planning": {"time_limit": TIME_LIMIT_S}}, _ACTOR)
        planned_days = min(PLANNED_DAYS, _MOST_CLUSTER_DAYS // self._folder.scenario.city.num_clusters)
        now, first_planned = clock.now().timestamp(), today(db) - timedelta(planned_days)

        def plan(day: date) -> dict[str, Visit]:
            if day == first_planned:
                db.execute(text("ANALYZE deposits, services"))
            return plan_past_morning(db, day) if day >= first_planned else fixed_round(self._folder.scenario, day)

        write_history(db, self._folder.scenario, now - HISTORY_DAYS * DAY_S, now, plan=plan)
        db.execute(text("ANALYZE deposits, services"))
        if self._is_own_town:
            add_samples(db, self._folder.scenario.city, _ACTOR)

    def keep_depositing(self, db: Connection) -> None:
        """Plays the card system: adds the deposits since the latest one."""
        scenario, now = self._folder.scenario, clock.now().timestamp()
        latest = [last.timestamp() for _, last in deposit_span(db, list(scenario.city.index)) if last]
        if latest and max(latest) < now:
            store_deposits(db, scenario, *draw_deposits(scenario, max(latest), now, np.random.default_rng()))

    @staticmethod
    def token(db: Connection) -> str:
        return create_token(db, TokenIn(role="admin", name="Demo"), _ACTOR).token
