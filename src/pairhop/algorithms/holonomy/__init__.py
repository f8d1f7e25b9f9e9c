"""The adiabatic limit of a closed path of Hamiltonians, on its two lowest states."""
