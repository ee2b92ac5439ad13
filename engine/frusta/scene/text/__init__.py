"""Text in the scene: fonts, shaping, and the table of labels."""
