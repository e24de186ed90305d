"""Parts that both measuring and analysing use."""
