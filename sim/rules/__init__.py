"""Users' rules in the engine: what they see, how they are compiled, and how they are called."""
