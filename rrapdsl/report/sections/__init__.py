"""The sections that the full documents of several kinds of result share."""
