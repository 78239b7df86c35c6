"""Lattice's ECP5."""
