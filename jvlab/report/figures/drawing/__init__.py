"""Draw described figures as PNG, SVG and PDF files."""
