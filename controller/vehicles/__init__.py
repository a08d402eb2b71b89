"""Gives each vehicle its errand and its orders, and follows what it does."""
