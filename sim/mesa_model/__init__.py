"""The road as a Mesa model."""
