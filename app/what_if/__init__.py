"""What would help a plan, and when a new order could be delivered. Like the engine, it knows no store or queue."""
