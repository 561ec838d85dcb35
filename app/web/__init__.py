"""The planner's page: static files, which need no build step."""
