"""Ranking designs of a road that were run on the same arrivals."""
