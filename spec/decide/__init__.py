"""The methods that turn levels into duties without a solver, and the choice among all."""
