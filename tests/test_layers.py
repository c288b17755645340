import ast
import subprocess
import sys

from tests.support import ROOT

LAYERS = [
    "core",
    "triangles",
    "samples",
    "published",
    "models",
    "analysis",
    "mortality",
    "catalogue",
    "reports",
    "excel",
]
LAYERS += ["libreoffice", "commands", "cli", "__init__", "__main__"]


def test_imports_run_one_way():
    package, backwards = ROOT / "reserving_udfs", []
    for path in package.rglob("*.py"):
        own = LAYERS.index(path.relative_to(package).parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("reserving_udfs"):
                used = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                backwards += [(path.name, name) for name in used if LAYERS.index(name) > own]
    assert backwards == []


def test_a_first_answer_loads_no_heavy_library():
    script = (
        "import sys; from reserving_udfs.excel.worksheet import call; from reserving_udfs.samples import sample_cells;"
        "call('RES_MACK', [sample_cells('raa')]);"
        "print({'pandas', 'scipy', 'statsmodels', 'joblib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "set()"
