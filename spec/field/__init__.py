"""The light behind each pixel."""
