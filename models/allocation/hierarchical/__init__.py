"""Hierarchical allocation: regions, their shares of the fleet, and a tree search within each."""

from .planner import HierarchicalPlanner

__all__ = ["HierarchicalPlanner"]
