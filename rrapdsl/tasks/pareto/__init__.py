"""Prove the front of reliability against resources. Start reading at `run`."""
