"""The HTTP API: `routes`, and beside it what they share, such as errors, access and paging."""
