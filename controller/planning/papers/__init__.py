"""Our re-implementations of published methods, each with its paper's operators and parameters."""
