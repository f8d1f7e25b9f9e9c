"""Jobs that fill a folder: they ask the questions, store the answers and draw them."""
