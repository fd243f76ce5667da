"""Where self-interest leads, and what it costs."""
