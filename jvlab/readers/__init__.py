"""Other programs' files.

One reader serves every layout: decode the file into rows, find the numeric tables, give each
column a role and a unit, and split the columns into curves.
"""
