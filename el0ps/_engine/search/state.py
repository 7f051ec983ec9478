"""One thread's view of the search."""

from el0ps._engine.control import Clock, Incumbent
from el0ps._engine.native import Struct
from el0ps._engine.proof.bound import Proof
from el0ps._engine.relaxation.state import Relaxation
from el0ps._engine.search.branching import Similarity
from el0ps._engine.search.heuristic import Heuristic
from el0ps._engine.search.scan import Scan
from el0ps._engine.search.tree import Tree

# Search.stage. The search is AT_ROOT until it has fixed a variable.
NEW, AT_ROOT, AT_NODE, AT_OPEN_LEAF, LEAVING_NODE = range(5)


class Options(Struct):
    workingset: int
    dualpruning: int
    screening: int
    simpruning: int
    groupbranching: int
    heuristics: int
    closing: int  # small nodes are closed on a Gram matrix
    pricing: int  # the price may rise above lmbd, to enforce the limit on the nonzeros


class Search(Struct):
    options: Options
    clock: Clock
    best: Incumbent
    tree: Tree
    relaxation: Relaxation
    proof: Proof
    scan: Scan
    similarity: Similarity
    heuristic: Heuristic
    close_at: int  # the address of `closing`'s function, which is compiled apart; or 0
    closing_address: int  # its arguments
    own_address: int
    stage: int
    root_bound: float  # proven before any variable was fixed, so it holds for every point
    contradicted: int  # a bound exceeded the value of a point that it is meant to bound
