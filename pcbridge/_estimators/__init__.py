"""Estimators: each turns one adjustment set into an estimate and its error."""
