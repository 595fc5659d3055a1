"""Maximum net productivity level and carrying capacity of marine mammal populations."""

__version__ = "0.1.0"
