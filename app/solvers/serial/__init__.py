"""The search for models with operators, scarce material or absences."""
