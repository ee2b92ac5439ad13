"""Gaussian splats: PLY, .splat, SPZ and SOG."""
