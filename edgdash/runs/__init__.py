"""The run store and the execution of jobs."""
