"""What the viewer shows and how it can be changed. Nothing here uses imgui or a window."""
