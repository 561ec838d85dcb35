"""Batch ovens with soft due dates, as in burn-in testing."""
