"""Periodic drives as data, and their effective Hamiltonians."""
