"""Linear algebra on matrices that are block diagonal but for a border.

A row of data touches the smooth of only one year, so in X'WX the years meet only in the terms that they
share. Each year's own coefficients are a block, and the shared ones are the border. With G blocks of K
and a border of B, such a matrix is kept as G `strips` of K × (K + B), each a block beside its edge of the
border, and the B × B `corner`. An ordinary model is a border with no blocks.
"""
