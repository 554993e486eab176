"""The logic of a smart client, with no I/O and no clock. Both Python clients and every host's gateway run it.

- `plans` turns a user's call into jobs, and their results into its result; `admin` does so for admin calls.
- `jobs` holds operations in columns, and the parts into which routing cuts them.
- `router` sends each part to its primary, matches replies, and retries until the deadline.
- `dialer` decides which streams to open, and which map to believe.
"""
