"""Judge designs and claimed values against a proof. `run` is the way in."""
