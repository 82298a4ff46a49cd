"""What the eggs of several years share beside the observation model: their grounds and the shape of Z."""
