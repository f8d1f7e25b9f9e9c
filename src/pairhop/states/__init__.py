"""Finite and infinite states over the solvers, and their checkpoints."""
