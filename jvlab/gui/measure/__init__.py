"""Set up a campaign, and watch it."""
