"""Reading road networks and trip tables."""
