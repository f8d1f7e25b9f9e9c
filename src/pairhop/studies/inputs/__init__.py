"""Reading what users write: study files, flags, expressions and lab units."""
