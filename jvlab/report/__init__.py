"""What the analysis leaves for people and other programs: JSON and tables."""
