"""The kinds of drawable, with their pipelines and render bundles."""
