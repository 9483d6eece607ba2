"""Samples files: one solution or point a row, as laboratories and spreadsheets save them."""
