"""Fitting the merge game's payoffs."""
