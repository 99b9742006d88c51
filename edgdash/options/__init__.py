"""The means to declare an option. So that --help is quick, they need only the standard library."""
