"""Records, plants and schedules, written as CSV files and workbooks."""
