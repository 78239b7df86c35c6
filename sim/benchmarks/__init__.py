"""Measuring speed and picture quality."""
