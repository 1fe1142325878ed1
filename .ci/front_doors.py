"""An import-linter contract: a package's files are imported only from within that package."""

from grimp import ImportGraph
from importlinter import Contract, ContractCheck, output


class FrontDoors(Contract):
    def check(self, graph: ImportGraph, verbose: bool) -> ContractCheck:
        ours = {module for module in graph.modules if module.startswith("tallyhand.")}
        packages = {_parent(module) for module in ours}
        intruders = [
            f"{importer} -> {module}"
            for module in sorted(ours - packages)
            for importer in sorted(graph.find_modules_that_directly_import(module))
            if (importer if importer in packages else _parent(importer)) != _parent(module)
        ]
        return ContractCheck(kept=not intruders, metadata={"intruders": intruders})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for line in check.metadata["intruders"]:
            output.print_error(f"{line}: offer the name in that package's __init__.py")


def _parent(module: str) -> str:
    return module.rpartition(".")[0]
