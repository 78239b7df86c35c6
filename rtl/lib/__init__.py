"""Building blocks that several stages use: RAMs, pipeline registers, counters and arithmetic."""
