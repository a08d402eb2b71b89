"""Whole-batch schedules: the searches and the exact models."""
