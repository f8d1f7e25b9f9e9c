"""Fermion algebra on rungs."""
