"""What the checks share: their options, their stages, and the comparison of the engines."""
