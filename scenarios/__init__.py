"""Scenarios, and the conventions that every file giveway reads or writes shares."""
