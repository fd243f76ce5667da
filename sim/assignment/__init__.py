"""Route choice played out: static and dynamic games."""
