"""Real-time evolution under H, H(t), a drive and quantum jumps, exactly or by Trotter gates."""
