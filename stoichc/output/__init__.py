"""Answers as terminal text, files and figures."""
