"""The run folder: written once, in order, and readable by every later release."""
