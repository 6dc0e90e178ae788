"""Importing this compiles the kernels. It is for the process from which actors are forked."""

from hetnet._agents.hosting.precompile import precompile

precompile()
