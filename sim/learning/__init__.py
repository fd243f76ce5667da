"""Populations that change their strategies between rounds."""
