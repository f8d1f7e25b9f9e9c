"""Named Hamiltonians and their imperfections."""
