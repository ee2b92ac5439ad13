"""COLLADA, plain (.dae) and zipped (.zae)."""
