"""The crosswalk job."""
