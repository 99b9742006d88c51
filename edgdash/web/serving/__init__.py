"""How the dashboard and its jobs are started and watched."""
