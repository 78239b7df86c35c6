"""The stages that measure the picture, filter its levels over time and predict the next frame's."""
