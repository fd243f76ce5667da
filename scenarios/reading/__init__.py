"""Reading and checking scenarios, sites and networks."""
