"""What runs in the worker processes. Nothing here imports Qt."""
