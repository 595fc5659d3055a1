"""The commands of `mnpl`, each a function `command` in the module of its name."""
