"""Merge tables from vehicle trajectories."""
