"""Penalised likelihood, with smoothness chosen by Newton's method on exact derivatives (Wood 2011).

The symbols in this package: X is the model matrix, β the coefficients and η = Xβ + offset. S = Σ λⱼSⱼ
is the diagonal penalty, with ρ = log λ. The loss is half the deviance; W holds its second derivatives
in η, and H = X'WX + S = R'R. t is the family's shape parameter, and φ the scale.
"""
