"""Readers for price and renewable history."""
