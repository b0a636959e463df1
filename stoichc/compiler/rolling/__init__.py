"""A large model that is indexed by hand, rolled up into loops over tables."""
