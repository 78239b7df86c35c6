"""Presents a run as a self-contained HTML report, as a video, or as lines of text."""
