"""One writer for each format. They know the nodes of a document, and nothing of results."""
