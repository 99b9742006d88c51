"""What only a plan with a profile has: its economics, and its single hours."""
