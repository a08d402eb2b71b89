"""Records what the plant does, and reports on it. It runs with or without a console."""
