"""The light field: the backlight's luminance behind each pixel, which compensation divides by."""
