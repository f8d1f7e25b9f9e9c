"""Open ladders: DMRG, measurements and real-time evolution."""
