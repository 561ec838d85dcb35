"""The vocabulary that every kind of shop shares: moments, calendars, problems, schedules and their rules."""
