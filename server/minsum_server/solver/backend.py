"""Where iterations run. This one runs them in the calling process; the cluster package spreads them over ranks."""

import numpy as np

from minsum_server.graph import Adjacency
from minsum_server.progress import Monitor
from minsum_server.solver.layout import Layout
from minsum_server.solver.multilevel.iteration import Corrector, Multilevel
from minsum_server.solver.plain.iteration import Plain, Sweeper
from minsum_server.solver.ranks import Ranks
from minsum_server.solver.rows import Rows, renumber
from minsum_server.solver.share import Share


class Backend:
    size = 1  # in ranks

    def multilevel(self, layout: Layout, monitor: Monitor) -> Corrector:
        def read_share() -> Share:
            adjacency, leak = layout.graph.adjacency, layout.ordered_earthing()
            if layout.keeps_order:
                return Share.localise(Rows.of(adjacency, leak), Ranks())
            return Share.localise(renumber(adjacency, layout.order, layout.position, leak), Ranks())

        return Multilevel(read_share)

    def plain(self, core: Adjacency, monitor: Monitor) -> Sweeper:
        return Plain(Share.localise(Rows.of(core, np.zeros(core.node_count)), Ranks()))
