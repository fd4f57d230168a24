"""What events mean for a person."""
