"""Compiling pipelines before frames need them: in `prepare`, or in the background."""
