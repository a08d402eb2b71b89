"""The core as an operator meets it: what can be ordered, and why things wait."""
