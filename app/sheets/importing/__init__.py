"""From a grid of cells to records, with the cell that each value and each fault came from."""
