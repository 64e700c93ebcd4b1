"""The continuous-time auxiliary-field solver (Gull et al., Europhys. Lett. 82, 57003).

A vertex is a field s = ±1 on one site at one time. Each has the weight κ/2 per unit time, and all together have
Π_σ det(1 − gΔ_σ), where Δ_σ = exp(±γs) − 1 and g = ⟨T c c†⟩ − 1 without interaction. Between any two points the
configuration's Green function is g + g M g, with M = (1/Δ − g)⁻¹ over the vertices.
"""
