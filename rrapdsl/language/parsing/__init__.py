"""Turns text into the nodes of `rrapdsl.language.syntax`. Start at `statements`."""
