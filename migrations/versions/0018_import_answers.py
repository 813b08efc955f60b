"""An import keeps its answers for the next file with the same headers. One from before has none."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    op.add_column("imports", sa.Column("headers_key", sa.Text, comment="A hash of the file's headers."))
    comment = "What the next file with these headers is read by, as names and values."
    op.add_column("imports", sa.Column("answers", JSONB, comment=comment))
