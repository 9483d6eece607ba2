"""Arithmetic as data: in a recipe's axes, in rate laws and in selected output. None of it is ever run as Python."""
