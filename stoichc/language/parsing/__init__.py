"""Text to the records of `syntax`, and what to say of a line that cannot be read."""
