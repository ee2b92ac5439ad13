"""Point clouds: LAS and LAZ, E57, PCD, and tables of text."""
