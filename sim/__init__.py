"""Time: the engine, recorders, the Mesa model, sweeps, learning and day-to-day loops."""
