"""Opening the LCD for the light that is really behind it."""
