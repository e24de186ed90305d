"""A simulated rig: the cell, the bench around it, a twin of each instrument, the VISA back end."""
