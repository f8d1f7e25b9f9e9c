"""The figures of arXiv:2412.14886, and their page."""
