"""The colour stage, which converts the video's codes to the light that the panel is to show."""
