"""The paper's methods: `methods` puts the castings in an order, and `shelves` packs that order into loads."""
