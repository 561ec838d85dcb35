"""From one cell to one value: numbers, dates, flags and lists as people write them."""
