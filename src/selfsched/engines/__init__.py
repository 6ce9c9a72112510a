"""Solvers. They see arrays and core types, never files, dates or pandas."""
