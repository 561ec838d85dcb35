"""One folder for each kind of shop, and the base classes that they share."""
