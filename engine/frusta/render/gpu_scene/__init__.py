"""A scene's copy on the GPU, kept up to date from the rows that changed."""
