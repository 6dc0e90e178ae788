"""Finds the files beside a Python file that it imports, by reading it and running nothing."""

import ast
import importlib.util
import sys
import tokenize
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

from hetnet._common.errors import InputError
from hetnet._common.files import content_digest


@dataclass(frozen=True)
class UserCode:
    """A file and its helpers as text, so that whoever runs them needs no file system."""

    path: str
    sources: tuple[tuple[str, str], ...]  # name within the folder, and text; the named file first

    @property
    def files(self) -> list[str]:
        """The names within the folder."""
        return [name for name, _ in self.sources]

    @cached_property
    def digest(self) -> str:
        """Changes with any of the files."""
        return content_digest([ascii(self.sources).encode()])


def read_code(path: str) -> UserCode:
    """The file, and every file in or below its folder that it imports, directly or not."""
    folder, sources = Path(path).parent, {Path(path).name: _read(path)}
    unread = list(sources)
    while unread:
        name = unread.pop()
        for module in _imported_by(name, sources[name], folder):
            for file in _files_of(module, folder):
                if file not in sources:
                    sources[file] = _read(str(folder / file))
                    unread.append(file)
    first, *helpers = sources.items()
    return UserCode(path, (first, *sorted(helpers)))


def _read(path: str) -> str:
    try:
        with tokenize.open(path) as file:
            return file.read()
    except (OSError, SyntaxError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from error


def _imported_by(name: str, source: str, folder: Path) -> Iterator[list[str]]:
    """The dotted names, split, that a file may import from the folder."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return  # running it will say so
    for node in nodes:
        if isinstance(node, ast.Import):
            modules = [alias.name.split(".") for alias in node.names]
            yield from (module for module in modules if _lies_beside(module[0], folder))
        elif isinstance(node, ast.ImportFrom):
            module, inside = node.module.split(".") if node.module else [], PurePosixPath(name)
            if 0 < node.level <= len(inside.parts):
                module = [*inside.parts[: -node.level], *module]
            elif node.level or not _lies_beside(module[0], folder):
                continue
            yield from ([*module, alias.name] for alias in node.names)


def _lies_beside(name: str, folder: Path) -> bool:
    """As for a script, a file beside it comes before an installed package."""
    if name == "hetnet" or name in sys.stdlib_module_names:
        return False
    if (folder / f"{name}.py").is_file() or (folder / name / "__init__.py").is_file():
        return True
    if not (folder / name).is_dir():
        return False
    try:
        installed = importlib.util.find_spec(name)
    except ValueError:
        return False
    return installed is None or installed.origin is None


def _files_of(module: list[str], folder: Path) -> Iterator[str]:
    """The files that importing it would run: its packages' and its own."""
    for depth in range(1, len(module) + 1):
        stem = "/".join(module[:depth])
        found = (
            file for file in (f"{stem}/__init__.py", f"{stem}.py") if (folder / file).is_file()
        )
        if file := next(found, None):
            yield file
