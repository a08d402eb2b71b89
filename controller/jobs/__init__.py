"""A job's life: how it is taken in, which moves it may make, and each change of its stage."""
