"""The Prefect flows. They wrap the steps, and own no logic."""
