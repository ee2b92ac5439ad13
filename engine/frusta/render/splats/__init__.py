"""Gaussian splats: their copy on the GPU, sorting them, and the passes that draw them."""
