"""The tables of a `Result`: its data, its grid, the stock by age and weight, and the observation model."""
