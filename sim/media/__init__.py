"""Reads pictures, folders, videos and built-in scenes as frames of a panel's size and depth."""

from .source import Source, open_source, scene_source, still_source

__all__ = ["Source", "open_source", "scene_source", "still_source"]
