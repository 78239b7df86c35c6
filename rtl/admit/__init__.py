"""The frame guard, which admits only well-formed video, and the watchdog for lost video."""
