"""The st-paul scan as users of other tools would write it."""
