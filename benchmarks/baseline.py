"""Stores a baseline of `pedgym benchmark` in the package, or renews it."""

import argparse

from pedgym.study.benchmark.running import measure
from pedgym.study.benchmark.tasks import TASKS

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("task", choices=TASKS)
parser.add_argument("policies", nargs="+", help="one spec for each training seed")
parser.add_argument("--name", help="default: the first spec")
parser.add_argument("--training-steps", type=int, help="default: what the files say")
options = parser.parse_args()
task = TASKS[options.task]
task.store(measure(task, options.policies, options.name, options.training_steps))
