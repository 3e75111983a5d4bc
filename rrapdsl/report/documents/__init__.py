"""One function for each kind of result, which turns it into a short or a full document."""
