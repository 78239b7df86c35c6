"""From pixels to what each zone and sub-area needs."""
