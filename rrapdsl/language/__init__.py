"""Reads a model's text and data files into a checked `Model`. Start at `reader`."""
