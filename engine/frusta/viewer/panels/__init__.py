"""The imgui panels, one to a module."""
