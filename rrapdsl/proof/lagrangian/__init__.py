"""§ Say what this package is for."""
