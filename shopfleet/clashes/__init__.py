"""Our packages `controller`, `adapters` and `simulator` have names that a user's own modules may have too.

A process can hold only one module of each name. Who gets the name depends on whose process it is:

- The command's process is ours, so our packages get the names (`command.py`).
- A user's program keeps its own modules, and the Python API explains the clash (`lookup.py`).
- In a pytest run, the user's imports find the user's modules, as if we were not installed (`pytest_run.py`).

Nothing here may import those three packages.
"""
