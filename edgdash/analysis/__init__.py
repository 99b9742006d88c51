"""What is done with a plan once it is found: verify it, explain it, test it."""
