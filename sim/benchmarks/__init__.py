"""Benchmarks of simulation speed and picture quality."""
