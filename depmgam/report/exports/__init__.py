"""Results for other programs: GIS files, ICES rectangles and tables for a stock assessment."""
