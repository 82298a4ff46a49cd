"""The spawning fraction S: the days of the follicles, the day-0 correction, and a GLM of S."""
