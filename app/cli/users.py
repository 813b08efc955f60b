"""brim user."""

import sys
from typing import Annotated, Any

import typer
from pydantic import BaseModel, ValidationError
from rich.table import Table

from app.access import users
from app.access.schemas import UserChange, UserIn, UserList, UserRole
from app.base.errors import BrimError, NotFoundError, describe
from app.cli.common import AsJson, actor, print_json, transaction
from app.cli.console import out

commands = typer.Typer()
group = typer.Typer(no_args_is_help=True, help="People who sign in to the pages.")
commands.add_typer(group, name="user")

Name = Annotated[str, typer.Argument(help="The name to sign in with.")]


def _ask_password() -> str:
    """Never an option, which the list of processes and the shell's history would show."""
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


def _check(model: type[BaseModel], **fields: object) -> Any:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise BrimError(describe(error.errors())) from None


@group.command()
def create(name: Name, role: Annotated[UserRole, typer.Option(help="What the user may do.")]) -> None:
    """Make a user. The password is asked for, or read from standard input."""
    user = _check(UserIn, name=name, role=role, password=_ask_password())
    with transaction() as db:
        users.create_user(db, user, actor())


@group.command()
def change(
    name: Name,
    role: Annotated[UserRole | None, typer.Option(help="What the user may do.")] = None,
    password: Annotated[bool, typer.Option("--password", help="Ask for a new password.")] = False,
    active: Annotated[bool | None, typer.Option("--active/--inactive", help="Whether the user can sign in.")] = None,
) -> None:
    """Set a user's role or password, or switch the user off."""
    wanted = _check(UserChange, role=role, is_active=active, password=_ask_password() if password else None)
    with transaction() as db:
        if (user := users.find_user(db, name)) is None:
            raise NotFoundError("no_such_user", user=name)
        users.change_user(db, user.id, wanted, actor())


@group.command("list")
def list_users(as_json: AsJson = False) -> None:
    """List the users."""
    with transaction() as db:
        found = users.find_users(db)
    if as_json:
        return print_json(UserList(items=found))
    table = Table("Name", "Role", "Active", box=None)
    for user in found:
        table.add_row(user.name, user.role, "yes" if user.is_active else "no")
    return out.print(table)
