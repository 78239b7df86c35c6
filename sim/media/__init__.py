"""Pictures and video as frames of the panel's size."""
