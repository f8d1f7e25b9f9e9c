"""Spectral functions and dynamical structure factors of a finite ladder's ground state."""
