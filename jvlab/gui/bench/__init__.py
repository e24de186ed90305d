"""The Bench page: one cell after another, on a rig that stays open."""
