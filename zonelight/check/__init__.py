"""Works out what a panel file implies and whether it fits, without simulating or building."""
