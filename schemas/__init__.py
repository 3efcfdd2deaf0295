"""What valid data is: the config, the census, the views, and the errors."""
