"""`demo`: a grid of its own, put through a crash and a join, and then checked.

`command` gets the rows ready and `story` tells the steps in order. `writers` are the threads that keep
writing, `moves` shows the partitions moving, and `rows` makes, samples and compares the rows.
"""
