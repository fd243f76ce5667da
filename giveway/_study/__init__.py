"""The study and its report."""
