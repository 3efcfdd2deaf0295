"""valuation.toml into a Config, and that into a Basis for each scenario."""
