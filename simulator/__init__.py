"""The virtual plant and its referee. It owns the physical truth."""
