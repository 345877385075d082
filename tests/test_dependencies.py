"""pyproject.toml declares what the package imports, and nothing else."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from helpers import ROOT

# Libraries that others need, but do not declare: loky's way of stopping its workers, xarray's
# engine for netCDF, and pandas's for workbooks.
INDIRECT = {"psutil", "h5netcdf", "python-calamine", "xlrd"}


def imported_modules():
    for path in (ROOT / "inference").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def test_what_is_declared_is_what_is_imported():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["cluster"]
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}
    modules = set(imported_modules()) - sys.stdlib_module_names - {"herdlaw"}
    distributions = packages_distributions()
    imported = {distributions[module][0].lower().replace("_", "-") for module in modules}
    assert imported | INDIRECT == declared
