"""Forms over the TOML files, shared by the procedure and the rig."""
