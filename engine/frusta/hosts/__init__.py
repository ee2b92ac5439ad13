"""Adapters for hosts, the programs that own the window and the loop: pygame, Qt, any canvas, and the overlay."""
