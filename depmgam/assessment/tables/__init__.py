"""The tables of a `Result`: its samples, the stock by age and weight, and the observation model."""
