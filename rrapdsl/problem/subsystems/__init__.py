"""The chance that a subsystem fails. `kinds.py` has the table of formulas, and is the way in."""
