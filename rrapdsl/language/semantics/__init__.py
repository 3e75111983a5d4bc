"""Resolves the names in syntax nodes, and builds the parts of a model. Start at `resolution`."""
