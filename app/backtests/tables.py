from sqlalchemy import Column, Double, ForeignKey, Integer, LargeBinary, Table, Text, Uuid
from sqlalchemy.dialects.postgresql import JSON

from app.base.database.tables import TIME, MessageColumn, metadata

backtests = Table(
    "backtests",
    metadata,
    Column("id", Uuid, primary_key=True),
    Column("status", Text, nullable=False),
    Column("error", Text),
    Column("error_message", MessageColumn),
    Column("created_at", TIME, nullable=False, index=True),
    Column("created_by", Text, nullable=False),
    Column("finished_at", TIME),
    Column("request", JSON, nullable=False),
    Column("design", JSON, nullable=False, comment="The request with every default filled in."),
    Column("notes", JSON, nullable=False),
    Column("actual", JSON, comment="What was really done in a replayed period."),
    Column("places", JSON, comment="Id, name, latitude and longitude of each cluster, in the runs' order."),
    Column("inputs", LargeBinary, comment="All that a run reads, the same for each. Dropped when the backtest ends."),
)

runs = Table(
    "backtest_runs",
    metadata,
    Column("backtest_id", ForeignKey(backtests.c.id, ondelete="CASCADE"), primary_key=True),
    Column("variant", Integer, primary_key=True),
    Column("seed", Integer, primary_key=True),
    Column("attempt", Integer, nullable=False, server_default="0", comment="Only the latest attempt may write."),
    Column("worker", Text),
    Column("seen_at", TIME, comment="The worker's last sign of life; null while nobody has the run."),
    Column("days_done", Integer, nullable=False, server_default="0"),
    Column("elapsed_s", Double, nullable=False, server_default="0"),
    Column("measures", JSON, comment="Null until the run is done."),
    Column("by_day", JSON),
    Column("by_cluster", JSON),
)

advice_findings = Table(
    "advice_findings",
    metadata,
    Column("backtest_id", ForeignKey(backtests.c.id, ondelete="CASCADE"), primary_key=True),
    Column("findings", JSON, nullable=False, comment="The effect of each change, without any price."),
)
