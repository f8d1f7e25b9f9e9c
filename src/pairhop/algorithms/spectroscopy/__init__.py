"""Spectral functions of a finite ladder's ground state, the exact levels of rings, and level spectroscopy."""
