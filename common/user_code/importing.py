"""Runs a user's file with its helpers, in this process or in one that was sent their text.

The helpers become modules of a package named after their content, and imports of them are pointed
there. So two plug-ins can each have a `helpers.py`, and neither takes the name from the caller.
"""

import ast
import sys
import traceback
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from hetnet._common.errors import InputError
from hetnet._common.user_code.sources import UserCode

PREFIX = "_hetnet_user_code_"


class _Importer(ast.NodeTransformer):
    """Python's finder and loader for one `UserCode`."""

    def __init__(self, code: UserCode) -> None:
        self.code, self.package = code, PREFIX + code.digest
        self._texts = dict(code.sources)
        self.helpers = {name.partition("/")[0].removesuffix(".py") for name in code.files[1:]}

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        if package != self.package:
            return None
        stem = inner.replace(".", "/")
        file = next((f for f in (f"{stem}/__init__.py", f"{stem}.py") if f in self._texts), None)
        is_folder = not inner or any(other.startswith(f"{stem}/") for other in self._texts)
        if file is None and not is_folder:
            return None
        loader: Any = self
        return ModuleSpec(name, loader, loader_state=file, is_package=is_folder)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__spec__ and (file := module.__spec__.loader_state):
            self.execute(module, file, str(Path(self.code.path).parent / file))

    def execute(self, module: ModuleType, file: str, path: str) -> None:
        module.__file__ = path
        tree = ast.fix_missing_locations(self.visit(ast.parse(self._texts[file], path)))
        exec(compile(tree, path, "exec", dont_inherit=True), vars(module))

    def visit_Import(self, node: ast.Import) -> ast.Import:
        aliases, node.names = node.names, []
        for alias in aliases:
            top = alias.name.partition(".")[0]
            if top not in self.helpers:
                node.names.append(alias)
                continue
            node.names.append(ast.alias(f"{self.package}.{alias.name}", alias.asname or top))
            if not alias.asname:  # `import a.b` binds a
                node.names.append(ast.alias(f"{self.package}.{top}", top))
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.ImportFrom:
        if not node.level and str(node.module).partition(".")[0] in self.helpers:
            node.module = f"{self.package}.{node.module}"
        return node


_importers: dict[str, _Importer] = {}


def install(code: UserCode) -> None:
    """Let this process import the code's helpers."""
    importer = _Importer(code)
    if earlier := _importers.get(importer.package):
        sys.meta_path.remove(earlier)
    _importers[importer.package] = importer
    sys.meta_path.insert(0, importer)


def run(code: UserCode) -> ModuleType:
    """Run the named file afresh. Its module cannot be imported, so Ray sends classes by value."""
    install(code)
    importer = _importers[PREFIX + code.digest]
    for name in [name for name in sys.modules if name.startswith(importer.package)]:
        del sys.modules[name]
    # What the caller has imported from these very files, and may have configured, is shared.
    for name, shared in _imported_from(Path(code.path).parent).items():
        if name.partition(".")[0] in importer.helpers:
            sys.modules[f"{importer.package}.{name}"] = shared
    module = ModuleType(f"{importer.package}.{Path(code.path).stem.replace('.', '_')}")
    module.__package__ = importer.package
    sys.modules[module.__name__] = module  # dataclasses in the file look their module up
    try:
        importer.execute(module, code.files[0], code.path)
    except (Exception, SystemExit) as error:
        raise InputError(f"{code.path} cannot be run: {describe(error, code.path)}") from error
    finally:
        del sys.modules[module.__name__]
    return module


def home_of(thing: object) -> tuple[tuple[UserCode, ...], list[ModuleType], list[ModuleType]]:
    """Where the user has defined an object's classes, or a class and its bases.

    That is the files that were run, the modules that were imported, and the modules that this
    process has imported from beside either.
    """
    codes, own, beside = {}, [], list[ModuleType]()
    for kind in (thing if isinstance(thing, type) else type(thing)).__mro__[:-1]:
        top = kind.__module__.partition(".")[0]
        if top in _importers:
            codes[top] = _importers[top].code
            file = codes[top].path
        elif top not in ("hetnet", *sys.stdlib_module_names) and (
            module := sys.modules.get(kind.__module__)
        ):
            own.append(module)
            file = getattr(module, "__file__", None) or "notebook"
        else:
            continue
        beside += _imported_from(Path(file).parent).values()
    return tuple(codes.values()), own, beside


def _imported_from(folder: Path) -> dict[str, ModuleType]:
    """The modules that this process has from a user's folder on its import path."""
    folder = folder.resolve()
    if folder.name in ("site-packages", "dist-packages"):
        return {}
    beside = {path.name.removesuffix(".py") for path in folder.glob("*")} - {"hetnet"}
    found = {}
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in beside:
            file, stem = getattr(module, "__file__", None), folder.joinpath(*name.split("."))
            places = [
                Path(place).resolve() for place in (*getattr(module, "__path__", ()), file or "/")
            ]
            if stem in places or stem.with_suffix(".py") in places:
                found[name] = module
    return found


def describe(error: BaseException, path: str) -> str:
    """An error in one line, with the last line of the user's files that it passed through."""
    where = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = frame.f_code.co_filename
        if file == path or str(frame.f_globals.get("__name__")).startswith(PREFIX):
            where = f" ({file}, line {line})"
    if isinstance(error, SystemExit):
        return f"it called sys.exit({'' if error.code is None else repr(error.code)}){where}"
    return f"{type(error).__name__}: {error}{where}"
