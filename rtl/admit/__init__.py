"""The frame guard, which admits only well-formed video, the watchdog, and the frame rate meter."""
