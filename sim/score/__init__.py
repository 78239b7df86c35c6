"""Simulates the display's optics in floating point, and scores the picture that a viewer sees."""
