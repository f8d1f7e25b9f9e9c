"""Defossez et al., arXiv:2412.14886: what to compute, the figures, and each claim compared with them."""
