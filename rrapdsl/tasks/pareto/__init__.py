"""Prove the front of reliability against resources. `run` is the way in."""
