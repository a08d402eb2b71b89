"""One script for each table in docs/benchmarks.md."""
