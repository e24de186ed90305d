"""Rig, procedure, cell and instrument files: where they are, what they may say."""
