from sqlalchemy import Column, Table, Text

from app.base.database.tables import CODE, TIME, metadata

load_reports = Table(
    "load_reports",
    metadata,
    Column("id", CODE, primary_key=True),
    Column("vehicle_id", CODE, nullable=False),
    Column("at", TIME, nullable=False, index=True),
    Column("state", Text, nullable=False),
    Column("site_id", CODE),
    comment="What drivers said of their truck: that it is full, or has been unloaded.",
    info={"fields": ["vehicle_id", "at", "state", "site_id"]},
)

breakdowns = Table(
    "breakdowns",
    metadata,
    Column("id", CODE, primary_key=True),
    Column("vehicle_id", CODE, nullable=False),
    Column("at", TIME, nullable=False, index=True),
    Column("state", Text, nullable=False),
    Column("note", Text, nullable=False),
    comment="What drivers said of their truck: that it has broken down, or drives again.",
    info={"fields": ["vehicle_id", "at", "state", "note"]},
)
