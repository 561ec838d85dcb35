"""The paper's methods: `methods` has its rules and searches, and `neighborhoods` their moves on an order of jobs."""
