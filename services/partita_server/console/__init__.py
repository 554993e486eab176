"""The read-only web console, which every coordinator can serve.

`feed` gets the leader's overview, `view` cuts it to what a viewer may see, `locating` finds a key in it, and
`port` speaks HTTP. `page/` is what the browser runs, as it is.
"""
