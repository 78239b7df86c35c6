"""Each board's wiring, settings and resource budget, and the export's timing constraints."""
