"""The sections of a plant file, each read by one module."""
