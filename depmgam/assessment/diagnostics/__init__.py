"""What a run checks once it has fitted: its models, and the clock of its tows."""
