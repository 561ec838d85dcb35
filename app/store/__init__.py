"""Tables and queries, the same on Postgres and SQLite. Queries take a connection: callers own transactions."""
