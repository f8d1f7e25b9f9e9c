"""Pure functions of numbers: extrapolation, fits, error bars and the verdict."""
