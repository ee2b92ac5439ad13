"""Drawing through a lens: pinhole views of its field, warped into the picture."""
