"""The compiled highway engine."""
