"""From mouse and key events to changes of the viewer's state."""
