"""The search for an order in which a circuit can be built."""

from typing import NamedTuple

import numpy as np

from mdd.compiler.assembly import Assembly, Layout
from mdd.compiler.circuit import Circuit
from mdd.compiler.ordering import depth_first
from mdd.compiler.survey import Survey
from mdd.engine.graph import Graph
from mdd.engine.limits import NodeLimit
from mdd.engine.sweeps import NO_MODULE, Sweeper


class Compiled(NamedTuple):
    """A circuit's diagram, possibly as a stack of modules."""

    sweeper: Sweeper
    variables: np.ndarray  # the variable of each layer, or -1 for a module
    ranks: np.ndarray  # an order of all variables that suits the flat diagram

    @property
    def graph(self) -> Graph:
        """The graph, whose roots are the circuit's."""
        return self.sweeper.graph


def compile_circuit(
    circuit: Circuit, ranks: np.ndarray | None, modular: bool, limit: NodeLimit
) -> Compiled:
    """The diagram in the given order, or in one that suits it."""
    survey = Survey(circuit)
    layout = Layout(survey, depth_first(survey) if ranks is None else ranks, modular)
    assembly = Assembly(layout)
    graph = assembly.ready_made()
    if graph is None:
        program, roots = assembly.program()
        graph = program.run(roots, limit)
    modules = np.full(len(layout.sizes), NO_MODULE)
    modules[layout.variables < 0] = graph.roots[len(circuit.roots) :]
    sweeper = Sweeper(graph.with_roots(graph.roots[: len(circuit.roots)]), modules, layout.blocks)
    return Compiled(sweeper, layout.variables, layout.ranks)
