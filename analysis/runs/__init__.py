"""Tables with a row for each run."""
