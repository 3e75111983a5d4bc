"""A model as plain data, which every stage shares. Nothing here imports numpy."""
