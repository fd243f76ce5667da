"""What everything stands on. Nothing here knows about traffic."""
