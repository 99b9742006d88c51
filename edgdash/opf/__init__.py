"""The optimal power flow: the continuous part of the problem, solved exactly."""
