"""Offers for two-settlement electricity markets under uncertain prices and wind."""
