"""Read a design that a user gives: typed as lists, named in a mapping, or saved as JSON."""
