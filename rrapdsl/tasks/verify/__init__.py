"""Judge designs and claimed values against a proof. Start reading at `run`."""
