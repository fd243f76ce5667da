"""One replicate: starting it, advancing it and reading its measures."""
