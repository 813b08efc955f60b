"""Roles and what each may do."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args
from uuid import UUID

from app.base.errors import ForbiddenError

Role = Literal["admin", "planner", "driver", "analyst", "feed", "residents"]
Right = Literal["feed", "relay", "report", "read_routes", "read", "plan", "keep_register", "backtest", "administer"]
"""To relay is to pass on residents' reports."""

RIGHTS: dict[Role, frozenset[Right]] = {
    "feed": frozenset({"feed", "relay", "report"}),
    "residents": frozenset({"relay"}),
    "driver": frozenset({"read_routes", "report"}),
    "analyst": frozenset({"read_routes", "read", "backtest"}),
    "planner": frozenset({"read_routes", "read", "relay", "report", "plan", "keep_register"}),
    "admin": frozenset(get_args(Right)),
}


@dataclass(frozen=True)
class RouteScope:
    """One vehicle's route on one day."""

    day: date
    vehicle_id: str


@dataclass(frozen=True)
class Caller:
    """``name`` is what the audit trail and a plan's versions show."""

    name: str
    role: Role
    scope: RouteScope | None = None
    user_id: UUID | None = None
    token_id: UUID | None = None

    def may(self, right: Right) -> bool:
        return right in RIGHTS[self.role]

    def require(self, right: Right) -> None:
        if not self.may(right):
            raise ForbiddenError("role_not_allowed", role=self.role)
