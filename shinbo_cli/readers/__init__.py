"""File → Recording.

`opening` unpacks a file and hands it to its module in `formats`, which lists its channels as
`Contents`. `channels` works out their roles and rates and chooses among them, and `loading` makes
Recordings of those chosen.
"""
