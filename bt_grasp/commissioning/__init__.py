"""From a robot's description to a cell file: what can be worked out, so that nobody has to type it."""
