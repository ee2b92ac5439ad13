"""The interactive viewer. Imports point one way: app → loop → panels → input → state, and panels → platform."""
