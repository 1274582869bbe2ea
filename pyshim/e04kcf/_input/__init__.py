"""All that comes from the user, read once into plain values that are ours.

Each argument has a closed list of forms, which docs/api.md gives. What a value carries besides
numbers, such as a unit, a mask, labels or limits, is honoured or refused. So is one with two
readings.
"""
