"""Find the best design, with a proven bound. `run` is the way in."""
