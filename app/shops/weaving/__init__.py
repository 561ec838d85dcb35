"""Lot sizing on looms of different speeds and widths, after Santos, Brojo and Vilarinho (2012)."""
