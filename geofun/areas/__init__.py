"""The sea that a survey covers: its limits, regions, station areas and prediction grid."""
