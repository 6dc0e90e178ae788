"""The built-in distributed policies.

They import only names that `hetnet` makes public, so a copy of this folder works as plug-ins. Each
keeps its options as attributes of the same names, by which an instance is stored.
"""
