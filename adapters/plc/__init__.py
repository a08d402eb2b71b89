"""Bridges from PLC tags to the station protocol."""
