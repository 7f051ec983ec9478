"""From an approximate solution of a relaxation to a bound that holds despite rounding."""
