"""The registers of the frame guard, which admits only well-formed video."""
