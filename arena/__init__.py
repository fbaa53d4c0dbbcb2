"""Write an epidemic model once, fit it with every method, and see which answer to trust."""
