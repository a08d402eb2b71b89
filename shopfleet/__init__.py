"""Run a flexible job shop's AGV fleet."""
