"""What `parallel8 check` says about a config, as values."""
