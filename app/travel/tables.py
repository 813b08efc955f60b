from sqlalchemy import Boolean, CheckConstraint, Column, Double, Integer, LargeBinary, Table, Text

from app.base.database.tables import CODE, TIME, MessageColumn, metadata

travel_rows = Table(
    "travel_rows",
    metadata,
    Column("position", Integer, primary_key=True, autoincrement=False, comment="0 is the depot."),
    Column("place_id", CODE, nullable=False),
    Column("latitude", Double, nullable=False),
    Column("longitude", Double, nullable=False),
    Column("distance_m", LargeBinary, nullable=False, comment="To every position, as little-endian 32-bit integers."),
    Column("duration_s", LargeBinary, nullable=False),
)

road_places = Table(
    "road_places",
    metadata,
    Column("place_id", CODE, primary_key=True, comment="Empty for the depot."),
    Column("latitude", Double, nullable=False),
    Column("longitude", Double, nullable=False),
    Column("edition", Text, nullable=False, comment="Of the router that was asked."),
    Column("snap_m", Double, nullable=False, comment="From the place to the road that serves it."),
    Column("is_cut_off", Boolean, nullable=False, comment="Whether a nearer road is not connected to the rest."),
    Column("is_connected", Boolean, nullable=False, comment="Whether a truck can get there from the depot, and back."),
    comment="What the router said of each place. A place that is only in travel_rows came with a scenario.",
)

road_state = Table(
    "road_state",
    metadata,
    Column("id", Integer, CheckConstraint("id = 1"), primary_key=True, autoincrement=False),
    Column("kerb_side", Boolean, nullable=False, server_default="false"),
    Column("updated_at", TIME),
    Column("error", Text, comment="Why the last update stopped short."),
    Column("error_message", MessageColumn),
)

road_lines = Table(
    "road_lines",
    metadata,
    Column("id", CODE, primary_key=True, comment="A hash of the router's edition and the route's points."),
    Column("polyline", Text, nullable=False),
    Column("drawn_at", TIME, nullable=False),
    comment="Recent routes' geometry, so that an edit keeps that of the routes it leaves alone.",
)
