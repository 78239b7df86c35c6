"""Panel files that ship with Zonelight."""
