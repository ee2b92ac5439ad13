"""How surfaces look: materials, lights, shadows and the environment."""
