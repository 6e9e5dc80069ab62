"""`pedgym play`."""

from typing import Annotated

from pedgym.cli.common import ScenarioArgument, SetOption, load, out, seed_option


def play(
    source: ScenarioArgument = "room",
    seed: Annotated[int, seed_option("The first round's seed.")] = 0,
    changes: SetOption = None,
) -> None:
    """Steer one pedestrian with the arrow keys, and see whether you beat the rule."""
    from pedgym.view.windows.display import require_display
    from pedgym.view.windows.play import Play

    scenario = load(source, changes)
    require_display()
    Play(scenario, seed, report=lambda line: out.print(line, soft_wrap=True)).run()
