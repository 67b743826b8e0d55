"""Chooses between the grid and PyMC, and turns their draws into a posterior."""
