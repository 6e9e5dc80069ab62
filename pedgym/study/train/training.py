"""Training one policy that all learners share, and keeping the best on validation seeds."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pedgym.envs.arrays import ArrayEnv
from pedgym.errors import PedgymError
from pedgym.policies.planner.steering import require_plannable
from pedgym.policies.trained import TrainedPolicy, goals_of, task_of
from pedgym.policies.trained_file import Header, Trained
from pedgym.policies.viewpoint import Viewpoint, input_size
from pedgym.scenario import Scenario, ScenarioSource, load_scenario
from pedgym.scenario.choice import VariedSource
from pedgym.scenario.families import family_named
from pedgym.scenario.plan import Plan
from pedgym.stepping.learners import LearnersSource
from pedgym.study.train.imitation import Lessons
from pedgym.study.train.rollouts import Collector, draw_seed, gather
from pedgym.study.train.settings import parse_reward, settings_for
from pedgym.study.train.validation import FIRST_VALIDATION_SEED, Score, Validation

_MOST_LEARNERS = 50_000
_FEEDS = 4
_MOST_WORLDS_IN_A_FEED = 64
_MAPS_AT_ONCE = 32
_EASIER_MAPS = 150
_VALIDATION_MAPS = 30
_VALIDATIONS = 20
_LARGEST_RADIUS = 4
_LONGEST_FIRST_EPISODE = 150

_Source = tuple[VariedSource, int, int | None]  # of a collector: maps, worlds and slots


@dataclass(frozen=True)
class TrainingSpec:
    """What to train on, and for how long. A family as the source is a new map every episode."""

    source: ScenarioSource
    changes: Mapping[str, Any] = field(default_factory=dict)
    learners: LearnersSource = "all"
    settings: Mapping[str, Any] = field(default_factory=dict)  # in place of the task's own
    seed: int = 0
    steps: int | None = None  # summed over the learners
    minutes: float | None = None
    command: str = ""  # stored with the policy, together with the settings and the planned steps

    @property
    def has_many_maps(self) -> bool:
        return family_named(self.source) is not None


@dataclass(frozen=True)
class Checkpoint:
    trained: Trained
    score: Score
    is_best: bool  # so far

    @property
    def point(self) -> tuple[float, float, bool]:
        """On the learning curve: x, y, and whether some runs were cut off."""
        return self.trained.header.steps / 1e6, self.score.value, self.score.finished < 1

    def __str__(self) -> str:
        return f"After {self.trained.header.steps:>10,} learner-steps: {self.score}"


class Training:
    def __init__(self, spec: TrainingSpec) -> None:
        self.spec = spec
        self._seeds = np.random.default_rng(spec.seed)
        count = _VALIDATION_MAPS if spec.has_many_maps else 1
        scenarios = [self._scenario(FIRST_VALIDATION_SEED + k) for k in range(count)]
        env = ArrayEnv(scenarios[0], learners=spec.learners)
        self.task = task_of(env.scenario)
        settings, flags = settings_for(self.task, spec.settings)
        self.settings = settings
        if env.slots > _MOST_LEARNERS:
            raise PedgymError(
                f"{env.slots:,} learners are too many to train at once. A policy carries over to "
                f"larger maps: train on a smaller one, or with --learners {_MOST_LEARNERS}."
            )
        self.name = str(spec.source) if spec.has_many_maps else env.scenario.name
        self.steps, self._radius = 0, settings.radius or min(env.format.radius, _LARGEST_RADIUS)
        usual = None if spec.minutes else settings.usual_steps[spec.has_many_maps]
        self.planned_steps = spec.steps or usual
        command = f"{spec.command} {flags}"
        self._header = Header(
            radius=self._radius,
            moves=env.format.moves,
            goals=goals_of(env.target),
            command=command + f" --steps {self.planned_steps}" * bool(self.planned_steps),
            steps=0,
        )
        if settings.teacher:
            self._lessons = self._start_lessons(scenarios)
        else:
            self._collectors = self._start_collectors(env, scenarios)
            self._view = Viewpoint(self._collectors[0].env.format, self._radius)
        self.validation = Validation(scenarios, spec.learners, self._radius)
        from pedgym.study.train.ppo import ActorCritic
        from pedgym.study.train.pupil import Pupil

        self.learner: Any = (Pupil if settings.teacher else ActorCritic)(
            input_size(self._radius),
            len(env.format.moves),
            self.settings,
            int(self._seeds.integers(2**32)),
        )

    def run(self, on_progress: Callable[[int], object] | None = None) -> Iterator[Checkpoint]:
        """Train, and yield after each validation. `on_progress` hears of each further per cent."""
        started, done, validated = time.monotonic(), 0.0, 0
        best: Score | None = None
        while done < 1:
            self.steps += self._learn(done)
            before, done = done, self._share_done(time.monotonic() - started)
            if on_progress:
                on_progress(int(100 * done) - int(100 * before))
            if int(done * _VALIDATIONS) > validated:
                validated = int(done * _VALIDATIONS)
                checkpoint = self._validate(best)
                best = checkpoint.score if checkpoint.is_best else best
                yield checkpoint

    def _learn(self, done: float) -> int:
        """One round, with that share of the training over. Returns its learner-steps."""
        learner, settings = self.learner, self.settings
        if settings.teacher:
            examples, steps = self._lessons.gather(learner.network(), settings.rollout, done)
            learner.update(*examples, 1 - done)
        else:
            samples, steps = gather(self._collectors, self._view, learner.act, settings)
            learner.update(samples, 1 - done)
        return steps

    def _validate(self, best: Score | None) -> Checkpoint:
        header = self._header.model_copy(update={"steps": self.steps})
        trained = Trained(header, self.learner.network())
        score = self.validation.score(lambda env: TrainedPolicy(trained, env.format))
        return Checkpoint(trained, score, best is None or not best.beats(score))

    def _share_done(self, seconds: float) -> float:
        by_steps = self.steps / self.planned_steps if self.planned_steps else 0
        by_time = seconds / (60 * self.spec.minutes) if self.spec.minutes else 0
        return min(max(by_steps, by_time), 1.0)

    def _scenario(self, map_seed: int) -> Scenario:
        spec = self.spec
        source = f"{spec.source}-{map_seed}" if spec.has_many_maps else spec.source
        return load_scenario(source, spec.changes)

    def _drawn_scenario(self, generator: np.random.Generator) -> Scenario:
        return self._scenario(draw_seed(generator))

    def _start_lessons(self, examples: list[Scenario]) -> Lessons:
        spec = self.spec
        if spec.learners != "all":
            raise PedgymError("the planner steers everyone. Leave out --learners, or --teacher.")
        for scenario in examples:
            require_plannable(scenario)
        sources = self._sources(ArrayEnv(examples), examples)
        source, worlds, slots = sources[0]  # they are all alike
        env = ArrayEnv(
            source,
            worlds * len(sources),
            radius=self._radius,
            max_steps=self.settings.episode_steps,
            slots=slots,
            threads=1,
        )
        return Lessons(env, self._seeds)

    def _start_collectors(self, env: ArrayEnv, examples: list[Scenario]) -> list[Collector]:
        spec, settings, collectors = self.spec, self.settings, []
        sources = self._sources(env, examples)
        for k, (source, worlds, slots) in enumerate(sources):
            arrays = ArrayEnv(
                source,
                worlds,
                learners=spec.learners,
                reward=parse_reward(settings.reward),
                radius=self._radius,
                max_steps=settings.episode_steps and min(settings.episode_steps, env.max_steps),
                skip_idle_steps=True,
                slots=slots,
                threads=1,
            )
            collectors.append(Collector(arrays, self._seeds, settings))
            collectors[-1].start(_LONGEST_FIRST_EPISODE * (k + 1) // len(sources))
        return collectors

    def _sources(self, env: ArrayEnv, examples: list[Scenario]) -> list[_Source]:
        spec, family, own = self.spec, self.settings.easier_family, env.scenario
        if spec.has_many_maps:
            count = min(_MAPS_AT_ONCE, _FEEDS)
            slots = 2 * ArrayEnv(examples, learners=spec.learners).slots
            return [(self._drawn_scenario, _MAPS_AT_ONCE // count, slots)] * count
        all_worlds = max(self.settings.learners_at_once // env.slots, 1)
        count = min(all_worlds, _FEEDS)
        worlds = min(all_worlds // count, _MOST_WORLDS_IN_A_FEED)
        if family is None or spec.learners != "all":
            return [(own, worlds, None)] * count
        # A crowd that locks at once teaches nothing.
        shares = [((k + 1) / count) ** 1.5 for k in range(count)]
        changes = {"neighbourhood": own.neighbourhood, "friction": own.friction}
        maps = [
            load_scenario(f"{family}-{draw_seed(self._seeds)}", changes)
            for _ in range(_EASIER_MAPS)
        ]
        easier: list[_Source] = [(maps[k::3], _MAPS_AT_ONCE // _FEEDS, None) for k in range(3)]
        return [*((_thinned(own, share), worlds, None) for share in shares), *easier]


def _thinned(scenario: Scenario, share: float) -> Scenario:
    """With that share of each group, rounded up."""
    plan, groups = Plan(scenario), []
    for group in scenario.groups:
        count = math.ceil(share * plan.count(group))
        fewer = {"positions": group.positions[:count]} if group.positions else {"count": count}
        groups.append(group.model_copy(update={"density": None, **fewer}))
    return scenario.model_copy(update={"groups": tuple(groups)})
