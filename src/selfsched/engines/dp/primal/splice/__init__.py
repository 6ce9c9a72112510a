"""Splice the units' schedules of several passes into one commitment, with the store planned around them."""
