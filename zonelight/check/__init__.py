"""What a panel file means and whether it fits, found without simulating or building it."""
