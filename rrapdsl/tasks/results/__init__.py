"""What the tasks return. These modules hold data, and import no code that runs a task."""
