"""The imgui panels, one to a module, with their layout, theme and shared widgets."""
