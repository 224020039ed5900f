"""A network as networkx has it."""

import networkx as nx
import numpy as np


def as_digraph(network, cost):
    """Of twin edges, the cheaper is written last."""
    order = np.argsort(-cost)
    graph = nx.DiGraph()
    columns = network.edge_tail[order], network.edge_head[order], cost[order]
    graph.add_weighted_edges_from(zip(*(column.tolist() for column in columns), strict=True))
    return graph


def node_route(network, cost, start, end):
    """Our own answer: the seconds, and the edges."""
    ends = np.array([start]), np.zeros(1), np.array([end]), np.zeros(1)
    seconds, _, _, edges = network.router.between_nodes(cost, *ends)
    return seconds, edges
