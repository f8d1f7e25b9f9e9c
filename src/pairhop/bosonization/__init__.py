"""Luttinger parameters and the renormalization-group flow."""
