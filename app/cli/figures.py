"""Figures on the terminal."""

from rich.table import Column, Table

from app.cli.console import out

UNCLEAR = "? marks a difference that cannot be told from zero."


def print_table(title: str, headings: list[str], rows: list[list[str]]) -> None:
    label_width = max(len(label) for label in (title, *(row[0] for row in rows)))
    columns = (Column(heading, justify="right", overflow="fold") for heading in headings)
    table = Table(Column(title, overflow="fold", min_width=min(label_width, 24)), *columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    out.print()
    out.print(table)
