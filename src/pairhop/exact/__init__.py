"""Exact diagonalization and exact dynamics."""
