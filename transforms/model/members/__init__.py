"""Ages, service, and the members grouped into cells."""
