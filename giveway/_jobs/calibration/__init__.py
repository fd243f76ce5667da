"""Calibrating a scenario to detector data, and validating it on other days."""
