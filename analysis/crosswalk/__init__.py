"""The crosswalk game's surveys and results."""
