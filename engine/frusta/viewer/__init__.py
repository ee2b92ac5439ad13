"""Window, controls and imgui panels."""
