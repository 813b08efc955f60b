"""What the crews' own stops tell: how long the work takes, and which routes each crew knows."""
