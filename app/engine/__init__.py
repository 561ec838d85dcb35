"""From a document to a checked schedule, for any kind: intake, replanning, solving, checking and describing."""
