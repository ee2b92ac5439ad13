"""Argument checks, colours, transforms and change notification, on which the rest of the scene builds."""
