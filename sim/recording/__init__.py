"""What happened in a run, as tables with units."""
