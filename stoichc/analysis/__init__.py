"""One file a question. Python decides what to compute; C runs the loops."""
