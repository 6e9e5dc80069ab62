"""Scenarios: the model, reading and writing, and checks."""

from pedgym.scenario.checks.basics import find_problems
from pedgym.scenario.checks.problem import Problem
from pedgym.scenario.model import Group, Scenario
from pedgym.scenario.reading import ScenarioSource, bundled_names, load_scenario
from pedgym.scenario.writing import save_scenario, to_json

__all__ = [
    "Group",
    "Problem",
    "Scenario",
    "ScenarioSource",
    "bundled_names",
    "find_problems",
    "load_scenario",
    "save_scenario",
    "to_json",
]
