"""Parallel extrusion lines with dies, co-extruders and changeovers, after Boctor, Zaatour and Renaud (2024)."""
