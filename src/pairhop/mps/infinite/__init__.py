"""The thermodynamic limit."""
