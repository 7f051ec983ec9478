"""What will run: from a config to the series of each job."""
