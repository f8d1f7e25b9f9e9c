"""From files, flags and keywords to one frozen problem in units of the hopping."""
