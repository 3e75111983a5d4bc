"""Reliability-redundancy allocation with proven bounds."""
