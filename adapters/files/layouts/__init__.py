"""Readers for layouts that someone has already drawn: LIF files, openTCS models and grid maps."""
