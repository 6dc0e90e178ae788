"""The built-in distributed policies.

They use hetnet's public names alone, so a copy of this folder works as plug-ins.
"""
