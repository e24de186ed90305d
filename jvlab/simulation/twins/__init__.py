"""One stateful twin for each instrument. Where a fact is unconfirmed, a twin is strict."""
