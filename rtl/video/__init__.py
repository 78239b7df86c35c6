"""The video ports: from the pins of each interface to the core's beats, and back."""
