"""The host's access."""
