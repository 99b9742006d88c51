"""The batch AC power flow: many operating points of one network at once."""
