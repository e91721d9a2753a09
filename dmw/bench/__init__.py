"""A bench for MAC unit tests: the real nodes on `link`'s medium, one step at a time."""
