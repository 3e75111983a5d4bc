"""Checks on a model whose names are resolved. Most give warnings; `checklist` runs them all."""
