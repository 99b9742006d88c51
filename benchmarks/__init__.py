"""Speed and quality measurements against other tools."""
