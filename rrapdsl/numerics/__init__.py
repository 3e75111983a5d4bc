"""Numerical tools that know nothing of reliability models: intervals, jets and quadrature."""
