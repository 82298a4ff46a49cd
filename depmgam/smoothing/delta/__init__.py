"""Delta (hurdle) models: the chance of a catch, times the mean of a catch where there is one."""
