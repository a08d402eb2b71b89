"""Seeded plants, as data shaped like a plant file."""
