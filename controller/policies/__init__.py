"""Which machine, which vehicle, which job next."""
