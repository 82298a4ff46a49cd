"""How the adults are observed: the dating of follicles, and the size of the females that spawn."""
