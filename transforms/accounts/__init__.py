"""From one valuation to the next, and the accounting tables."""
