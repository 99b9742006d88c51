"""The files that `hard_files` tries."""
