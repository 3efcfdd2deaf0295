"""From members and tables to the ledger, and from its sums to every cost method."""
