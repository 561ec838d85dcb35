"""One paint line: coats, drying time, and colour changes against inventory (Le Hesran et al., 2020)."""
