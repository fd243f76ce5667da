"""Detector files of any layout, as days of five-minute readings that have been screened."""
