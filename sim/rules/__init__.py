"""Rules that are compiled apart from the engine, which calls them by address."""
