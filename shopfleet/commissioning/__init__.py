"""Takes one real vehicle through a short trial, to find its faults and the settings that it needs."""
