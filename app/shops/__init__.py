"""The kinds of shop, and the one way in and out of them all: intake, replanning, solving, checking."""
