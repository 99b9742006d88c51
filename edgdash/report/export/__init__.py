"""A plan as a file. Each writer takes a Subject, and needs neither a server nor a run store."""
