"""One module for each kind of answer, with its `text` and, where a picture suits, its `draw`."""
