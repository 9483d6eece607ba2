"""Recipes: their axes and expressions, and the plan that joins one to its database."""
