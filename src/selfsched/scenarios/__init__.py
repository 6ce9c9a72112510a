"""Scenario models and tree building."""
