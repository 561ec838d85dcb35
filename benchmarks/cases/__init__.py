"""Seeded generators of problem documents, one for each kind."""
