"""A solve's life: submit, claim, beat, finish, sweep."""
