"""A solve's life: it is submitted, claimed under a lease, run and finished, or queued again if its worker is lost."""
