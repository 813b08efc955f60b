"""brim site."""

from typing import Annotated

import typer
from pydantic import ValidationError

from app.base.errors import BrimError, describe
from app.cli.common import AsJson, actor, print_json, transaction
from app.cli.console import err
from app.cli.settings import Assignments, as_lines, assigned
from app.register.entries import with_id
from app.register.overview import obstacle_notices
from app.register.schemas import SiteChange, SiteIn
from app.register.sites import add_site, change_site, find_sites, get_site

commands = typer.Typer()


@commands.command()
def site(
    site_id: Annotated[str, typer.Argument(metavar="ID")], assignments: Assignments = None, as_json: AsJson = False
) -> None:
    """Show, add or change a tip or a depot: brim site incinerator kind=tip latitude=52.4 longitude=4.79 minutes=15"""
    fields = assigned(assignments)
    with transaction() as db:
        try:
            if fields and with_id(find_sites(db), site_id):
                change_site(db, site_id, SiteChange.model_validate(fields), actor())
            elif fields:
                add_site(db, SiteIn.model_validate(fields | {"id": site_id}), actor())
        except ValidationError as error:
            raise BrimError(describe(error.errors())) from None
        found = get_site(db, site_id)
        obstacles = obstacle_notices(db)
    for notice in obstacles:
        err.print(f"Warning: {notice.message}")
    if as_json:
        print_json(found)
    else:
        typer.echo("\n".join(as_lines(found.model_dump(mode="json"))))
