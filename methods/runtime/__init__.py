"""What stands behind `Run`: workers, clocks, budgets and checkpoints. It holds no method."""
