from datetime import date, datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from app.access.roles import Role, RouteScope
from app.base.fields import Code, Schema, Text

MIN_PASSWORD_LENGTH = 12

UserRole = Literal["admin", "planner", "driver", "analyst"]
Password = Annotated[str, StringConstraints(min_length=MIN_PASSWORD_LENGTH, max_length=200)]


class TokenIn(Schema):
    model_config = ConfigDict(json_schema_extra={"examples": [{"role": "feed", "name": "Card system"}]})

    role: Role
    name: Text = ""


class TokenOut(BaseModel):
    id: UUID
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None


class NewToken(TokenOut):
    token: str = Field(description="Shown once: Brim stores only its hash.")


class TokenList(BaseModel):
    items: list[TokenOut]


class UserIn(Schema):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"name": "early shift", "role": "planner", "password": "four unrelated words"}]}
    )

    name: Code
    """To sign in with, in any case. The audit trail and a plan's versions show it."""
    role: UserRole
    password: Password


class UserChange(Schema):
    """Only the fields that are given change. A new password, or switching off, signs the user out everywhere."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"role": "analyst"}]})

    role: UserRole | None = None
    password: Password | None = None
    is_active: bool | None = None


class PasswordChange(Schema):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"current": "four unrelated words", "password": "five other unrelated words"}]}
    )

    current: str = Field(max_length=200)
    password: Password


class UserOut(BaseModel):
    id: UUID
    name: str
    role: UserRole
    is_active: bool
    created_at: datetime


class UserList(BaseModel):
    items: list[UserOut]


class Me(BaseModel):
    name: str
    role: Role
    scope: RouteScope | None = Field(description="The route and day that a driver's link is limited to.")
    timezone: str
    planner_phone: str | None = Field(description="The number that drivers call.")
    now: datetime = Field(description="Brim's clock, by which a device can correct its own.")


class DriverLinkIn(Schema):
    model_config = ConfigDict(json_schema_extra={"examples": [{"vehicle_id": "1"}]})

    vehicle_id: Code


class DriverLink(BaseModel):
    date: date
    vehicle_id: str
    url: str = Field(description="The driver's page. Shown once: Brim stores only the hash of its token.")
    token: str = Field(description="Works as a bearer token for this route and day.")
    expires_at: datetime
