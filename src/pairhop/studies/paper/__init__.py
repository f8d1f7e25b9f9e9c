"""Reproducing Defossez et al., arXiv:2412.14886: what to compute, and what it says of each claim."""
