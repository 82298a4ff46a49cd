"""How old the eggs in a stage are: development, spawning time and daily cohorts."""
