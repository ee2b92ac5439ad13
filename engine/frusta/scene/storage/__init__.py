"""The scene's columns, change logs and pools. Nothing here knows of the public handles."""
