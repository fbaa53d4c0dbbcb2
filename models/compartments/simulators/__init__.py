"""The compiled simulators, which are the same for every model and run its program."""
