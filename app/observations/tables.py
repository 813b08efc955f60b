"""Of a resident's report Brim keeps the cluster, the kind and the time. Not who they were, nor where they stood."""

from sqlalchemy import BigInteger, Column, Double, ForeignKey, Identity, Index, Table, Text, UniqueConstraint

from app.base.database.tables import CODE, TIME, metadata
from app.register.tables import clusters

observations = Table(
    "observations",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("observer", Text, nullable=False),
    Column("event_id", CODE, nullable=False),
    Column("cluster_id", ForeignKey(clusters.c.id, ondelete="CASCADE"), nullable=False),
    Column("at", TIME, nullable=False),
    Column("kind", Text, nullable=False),
    Column("note", Text, nullable=False, comment="A driver's. A resident's words are never kept."),
    Column("chance_full", Double, comment="With chance_jammed, the latest verdict on a report of full."),
    Column("chance_jammed", Double),
    Column("closed_at", TIME, comment="By a planner or a drop in level. That a service closes a report is worked out."),
    Column("closed_by", Text),
    UniqueConstraint("observer", "event_id"),
    Index("observations_by_time", "kind", "at"),
    info={
        "fields": ["observer", "cluster_id", "at", "kind", "note"],
        "id_column": "event_id",
        "same_event": "e.event_id = t.id AND e.observer = t.observer",
    },
)
