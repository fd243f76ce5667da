"""The closed-form merge job."""
