"""Finds a C compiler, builds, caches, and binds with cffi."""
