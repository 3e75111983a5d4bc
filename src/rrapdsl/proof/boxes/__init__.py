"""Branch and bound over boxes, for components with finitely many choices."""
