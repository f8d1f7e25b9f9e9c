"""The three representations of a state: the exact vector, the finite MPS and the infinite one."""
