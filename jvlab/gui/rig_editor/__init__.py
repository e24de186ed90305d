"""Make or change a rig file, and test it, with no text editor."""
