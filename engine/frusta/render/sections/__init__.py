"""Section planes: cutting what is drawn, and drawing caps."""
