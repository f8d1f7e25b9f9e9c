"""The low-energy field theory and its renormalization-group flow."""
