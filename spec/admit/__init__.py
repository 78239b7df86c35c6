"""The registers of the frame guard, which admits only well-formed video, and of the rate meter."""
