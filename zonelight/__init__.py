"""An open local-dimming controller for LED-backlit LCDs."""
