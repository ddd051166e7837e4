"""Substitution matrices and tables of gap costs."""
