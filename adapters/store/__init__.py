"""The durable journal and snapshots."""
