"""The `results/` folder: every study, headed by the leaderboard."""
