"""The window, the canvas and the imgui back end. Nothing here knows about scenes."""
