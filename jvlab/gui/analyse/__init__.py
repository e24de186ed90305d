"""Work on stored curves by hand."""
