"""Posteriors, by quadrature or by NUTS."""
