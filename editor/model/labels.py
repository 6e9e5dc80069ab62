"""Plain words for the fields of a scenario. A field without any goes by its own name."""

from typing import Any

from pedgym.scenario.text.json_text import KeyPath

NEVER = "never"

# By the first key of a path, then by the field: its label and its unit.
_LABELS: dict[str, dict[str, tuple[str, str]]] = {
    "": {
        "friction": ("Friction", "0 to 1"),
        "time_gap": ("Time gap", "s"),
        "passing": ("Squeeze past after", "s"),
        "neighbourhood": ("Steps go", ""),
        "cell_size": ("Cell size", "m"),
        "step_seconds": ("One step takes", "s"),
        "wrap": ("Joined edges", ""),
        "origin": ("Lower left corner", "m"),
        "rotation": ("Turned by", "degrees"),
        "max_steps": ("Stop after", "steps"),
    },
    "groups": {
        "count": ("Number", "people"),
        "density": ("or density", "people/m²"),
        "positions": ("or on the cells", ""),
        "start": ("Start on", ""),
        "floor": ("On the floors", ""),
        "exits": ("Leave by", ""),
        "heading": ("Walk towards", ""),
        "inflow": ("Endless inflow", "%"),
        "arrivals": ("Arrive later", ""),
        "at": ("Between", "s"),
        "lognormal": ("μ and σ of ln(s)", ""),
        "min": ("Added to each", "s"),
        "max": ("At most", "s"),
        "knows": ("Know the exits", ""),
        "sight": ("See as far as", "m"),
        "delay": ("Set off after", "s"),
        "speed": ("Walking speed", "m/s"),
        "compliance": ("Obey signs", "%"),
    },
    "areas": {"speed": ("Speed here", "%"), "stairs": ("Stairs rise to the", "")},
    "events": {
        "close": ("What closes", ""),
        "open": ("What opens", ""),
        "smoke": ("Starts on", ""),
        "at": ("When", "s"),
        "floor": ("On the floors", ""),
        "pick": ("Only so many", "by chance"),
        "spread": ("Spreads at", "m/s"),
        "extinction": ("Visibility in it", "m"),
        "rise": ("Thickens within", "s"),
    },
    "stairways": {"width": ("Width of the stairs", "m"), "rise": ("Rise a storey", "m")},
    "signs": {"at": ("Cell", ""), "shows": ("Shows exit", "")},
    "rule": {
        "name": ("Rule", ""),
        "k_s": ("Know the way", ""),
        "k_d": ("Follow others", ""),
        "k_q": ("Avoid queues", ""),
        "j_s": ("Know the way", ""),
        "j_d": ("Follow others", ""),
        "j_0": ("Keep direction", ""),
        "inertia": ("Keep direction", ""),
        "beta": ("Decisiveness", ""),
        "slope": ("Slope of the field", ""),
        "diffusion": ("Trace spreads", ""),
        "decay": ("Trace fades", ""),
        "p_scent": ("Step onto scent", "0 to 1"),
        "p_plain": ("Step without scent", "0 to 1"),
        "speeds": ("Top speeds", "cells"),
        "look_ahead": ("Look ahead", "cells"),
        "stay_of_three": ("Stay in a tie of 3", "0 to 1"),
        "right_of_two": ("Right in a tie of 2", "0 to 1"),
        "stay_of_two": ("Stay in a tie of 2", "0 to 1"),
        "velocity": ("Mean step", "cells"),
        "sigma_v": ("Spread along", "cells"),
        "sigma_t": ("Spread across", "cells"),
        "matrix": ("or all chances", ""),
        "b_1": ("Follow others", ""),
        "b_2": ("Random moves", ""),
        "g_1": ("Deposit's share", ""),
        "g_2": ("Largest deposit", ""),
        "to_unhappy": ("Unhappy after", "moves"),
        "to_happy": ("Happy after", "moves"),
        "to_deposit": ("Deposit after", "moves"),
        "threshold": ("Cheering field", ""),
        "p_back": ("Step back", "0 to 1"),
        "keep": ("Keep to the", ""),
        "p_l11": ("Follow: left", "0 to 1"),
        "p_r11": ("Follow: right", "0 to 1"),
        "p_r12": ("Follow: only right", "0 to 1"),
        "p_l13": ("Follow: only left", "0 to 1"),
        "p_l21": ("Meet: left", "0 to 1"),
        "p_r21": ("Meet: right", "0 to 1"),
        "p_r22": ("Meet: only right", "0 to 1"),
        "p_l23": ("Meet: only left", "0 to 1"),
    },
}
_SIDES = {"north": "top", "east": "right", "south": "bottom", "west": "left"}
_CHOICES: dict[str, dict[Any, str]] = {
    "neighbourhood": {"von-neumann": "4 ways", "moore": "8 ways"},
    "wrap": {"none": "none", "x": "left and right", "y": "top and bottom", "xy": "both pairs"},
    "heading": {None: "its exits", **{way: f"the {side}" for way, side in _SIDES.items()}},
    "stairs": {None: "no stairs", **_SIDES},
    "shows": {None: "the guide's choice"},
}
# What an empty box stands for, where no number can say it.
UNSET = {
    "sight": "all-knowing",
    "max": "no limit",
    "floor": "all, or such as 1-3",
    "speed": "the rule's",
    "passing": NEVER,
    "max_steps": "ample",
    "pick": "all",
    "name": "",
}


# What stands under a field that has been set, and in its tooltip, where the label cannot say it.
EXPLAINED = {
    "inflow": "The chance, in each step, that someone appears on a free start cell.",
    "extinction": "How far a sign can be seen in the thickest smoke. The file has 3 / this.",
    "density": "How tightly they stand on their start cells.",
    "time_gap": "How long a cell stays closed after someone has left it.",
}


def label_of(path: KeyPath) -> tuple[str, str]:
    """The label and the unit."""
    name, labels = str(path[-1]), _LABELS.get(str(path[0]) if len(path) > 1 else "", {})
    return labels.get(name, (name.replace("_", " ").capitalize(), ""))


def choice_in_words(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return _CHOICES.get(name, {}).get(value, "none" if value is None else str(value))
