"""Linear programs: the day-ahead commitment, perfect foresight and the grid."""
