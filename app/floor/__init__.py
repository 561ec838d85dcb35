"""The loop with the shop floor: the published plan, the reports that come back, and looking ahead and back."""
