"""What `chimeric-exact` proposes: which blocks move, in what coordinates, and where to."""
