"""The interactive viewer.

Imports point one way: app → driver → loop → panels → input → state, and panels → platform.
"""
