"""The 3D Manufacturing Format, 3MF."""
