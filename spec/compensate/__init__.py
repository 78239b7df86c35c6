"""Pixel compensation, which opens the LCD to make up for a dimmed backlight, and dither."""
