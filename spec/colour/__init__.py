"""The HDR transfer curves, the video's formats, and the specification of the colour stage."""
