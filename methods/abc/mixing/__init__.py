"""How `abc-smc` keeps its population spread over the posterior."""
