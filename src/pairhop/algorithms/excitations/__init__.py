"""The excitations of an infinite state: quasiparticles, and domain walls."""
