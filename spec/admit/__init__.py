"""Admitting well-formed video, and noticing when there is none."""
