"""What reaches the user: folders, files, progress, printed answers and the look of figures."""
