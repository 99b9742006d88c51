"""One package for each entry of the menu."""
