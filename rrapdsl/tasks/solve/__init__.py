"""Find the best design, with a proven bound. Start reading at `run`."""
