"""Which way, and who goes first."""
