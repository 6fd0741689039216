"""What `windh2 init` makes of a user's files."""
