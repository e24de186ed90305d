"""What the analysis leaves for people and other programs: JSON, tables, figures, reports."""
