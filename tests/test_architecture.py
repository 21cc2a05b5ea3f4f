import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "ocrpipe"
STAGES = {"runtime", "io", "normalize", "features", "classifiers", "reject", "nets", "synth"}
ABOVE_STAGES = [
    "pipeline",
    "characters",
    "fields",
    "forms",
    "tasks",
    "jobs",
    "labelling",
    "report",
    "editor",
]
MAY_IMPORT = {
    "runtime": set(),
    **{part: {"runtime"} for part in ("io", "nets", "normalize", "reject")},
    "features": {"runtime", "nets"},
    "classifiers": {"runtime", "nets"},
    "synth": {"runtime", "io", "normalize"},
    **{part: STAGES | set(ABOVE_STAGES[:at]) for at, part in enumerate(ABOVE_STAGES)},
}
OUTERMOST = {"cli", "api", "__init__", "__main__"}
LAYERED = set(MAY_IMPORT) | OUTERMOST


def imported(path):
    """Every import counts: those inside functions, and those only for types."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would slip past this test"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imported_parts(path):
    return (name.split(".")[1] for name in imported(path) if name.startswith("ocrpipe."))


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


@pytest.mark.parametrize(
    "part", sorted({part_of(path) for path in PACKAGE.rglob("*.py")} - OUTERMOST)
)
def test_imports_point_inwards(part):
    """A module that is not in the table is shared by all, so it may import only `runtime`."""
    forbidden = LAYERED - MAY_IMPORT.get(part, {"runtime"}) - {part}
    for path in (path for path in PACKAGE.rglob("*.py") if part_of(path) == part):
        assert not forbidden & set(imported_parts(path)), path


def test_no_import_circle():
    modules = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in PACKAGE.rglob("*.py")
    }

    def module_of(name):
        return name if name in modules else name.rpartition(".")[0]

    graph = {
        module: {module_of(name) for name in imported(path)} & set(modules) - {module}
        for module, path in modules.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)


def public_definitions():
    for path in PACKAGE.rglob("*.py"):
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.ClassDef | ast.FunctionDef) and node.name[0] != "_":
                yield path.relative_to(PACKAGE), node


def test_all_that_is_public_has_a_docstring():
    bare = [(path, node.name) for path, node in public_definitions() if not ast.get_docstring(node)]
    assert bare == []


def test_no_two_public_classes_share_a_name():
    names = Counter(node.name for _, node in public_definitions() if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_tools_do_not_lean_on_benchmarks():
    for path in (PACKAGE.parent / "tools").glob("*.py"):
        assert not [name for name in imported(path) if name.startswith("benchmarks")], path
