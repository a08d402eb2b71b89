"""Layouts that someone has already drawn: LIF, openTCS models and grid maps."""
