"""Readers of the files that a panel file can name: text, CSV tables, EDIDs and LCD curves."""
