"""Pure NumPy and SciPy: a curve goes in, a result comes out."""
