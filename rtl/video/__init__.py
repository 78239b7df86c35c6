"""From video pins to the core and back."""
