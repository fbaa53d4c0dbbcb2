"""Reading what users write: experiment files, and every kind of table."""
