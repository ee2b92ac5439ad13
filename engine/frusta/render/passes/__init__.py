"""The passes of a frame. `render/frame.py` puts them in order."""
