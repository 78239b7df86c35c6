"""Protected regions: their light, the checks of their pixels, and the fault pin."""
