"""Results as documents and pictures, and the writers that put those on a terminal or in files."""
