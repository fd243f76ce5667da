"""From the plan of a road to the engine's arrays."""
