"""A model made ready for numbers: crisp rows, batched evaluation, enclosures and feasibility."""
