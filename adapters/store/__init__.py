"""The store: the records that recovery reads, and the journal that replay reads.

`store.py` says what a daemon needs of one. `directory.py` gives that on SQLite, and `shared.py` on
PostgreSQL. Both run the statements of `tables.py` and `contents.py`, through the `Database` of `database.py`.
"""
