"""Halo control, which hides the halo (blooming) around white text and cursors on black."""
