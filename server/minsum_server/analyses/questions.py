"""Every question, under the name of its RPC."""

from minsum_server.analyses.centrality import ask_centrality
from minsum_server.analyses.circuits import ask_flow_batch, ask_flows, ask_voltage_batch, ask_voltages
from minsum_server.analyses.description import ask_description
from minsum_server.analyses.edge_resistance import ask_edge_resistances
from minsum_server.analyses.export import ask_export
from minsum_server.analyses.focal import ask_current_map, ask_resistances
from minsum_server.analyses.outages import ask_outages
from minsum_server.analyses.question import Question
from minsum_server.analyses.walk_tv import ask_walk_tv
from minsum_server.analyses.work import WEEK

# A week is the limit of those that some clients cannot give a work_limit.
QUESTIONS = {
    "DescribeGraph": Question(ask_description),
    "ExportGraph": Question(ask_export),
    "SolveVoltage": Question(ask_voltages, WEEK, takes_initial=True),
    "SolveFlow": Question(ask_flows, WEEK, takes_initial=True),
    "SolveVoltageBatch": Question(ask_voltage_batch, WEEK, takes_initial=True),
    "SolveFlowBatch": Question(ask_flow_batch, WEEK, takes_initial=True),
    "SolveResistance": Question(ask_resistances, WEEK),
    "WalkTV": Question(ask_walk_tv, WEEK),
    "EdgeResistance": Question(ask_edge_resistances),
    "Centrality": Question(ask_centrality),
    "CurrentMap": Question(ask_current_map),
    "Outages": Question(ask_outages),
}
