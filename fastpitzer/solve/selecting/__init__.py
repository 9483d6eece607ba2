"""Chooses the part of a database that one problem needs."""
