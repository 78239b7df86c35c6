"""Halo control for white-on-black pictures."""
