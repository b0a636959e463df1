"""A folder for each kind of question, above the files that they all share.

Python decides what to compute; C runs the loops.
"""
