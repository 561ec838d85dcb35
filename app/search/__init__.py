"""What the shops' searches share. Only `run` and `cache` may be imported by the API process."""
