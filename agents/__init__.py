"""What a road user decides: driving rules, lane changes and the games."""
