"""`pedgym list`."""

from pedgym.cli import options
from pedgym.cli.common import out, print_json, table


def list_bundled(as_json: options.Json = False) -> None:
    """List the bundled scenarios, the rules and the environments."""
    from pedgym.envs import GUIDANCE, TASKS
    from pedgym.rules import RULES
    from pedgym.scenario import bundled_names, load_scenario
    from pedgym.scenario.families import FAMILIES
    from pedgym.scenario.plan import Plan

    scenarios = [load_scenario(name, check=False) for name in bundled_names()]
    rows = [
        {
            "name": scenario.name,
            "rule": scenario.rule.name,
            "width": scenario.sheet.footprint[0],
            "height": scenario.sheet.footprint[1],
            "people": sum(map(Plan(scenario).total, scenario.groups)),
            "inflow": any(group.inflow for group in scenario.groups),
            "description": scenario.description,
        }
        for scenario in scenarios
    ]
    rules = {name: str(rule.__doc__) for name, rule in RULES.items()}
    tasks = TASKS | GUIDANCE
    if as_json:
        print_json({"scenarios": rows, "rules": rules, "environments": tasks})
        return
    listed = table("Scenario", "Rule", "Cells", "People", left=2)
    listed.add_column("About", no_wrap=True, max_width=max(out.width - 72, 5))
    for row in rows:
        people = "inflow" if row["inflow"] else f"{row['people']:,}"
        size = f"{row['width']} × {row['height']}"
        listed.add_row(str(row["name"]), str(row["rule"]), size, people, str(row["description"]))
    if out.width < 100:
        listed.columns.pop()
    out.print(listed)
    out.print()
    for name, family in FAMILIES.items():
        first, *_, last = family.test_names
        out.print(f"Maps from a seed: {name}-SEED, and {first} to {last}.")
    for headings, pairs in ((("Rule", "About"), rules), (("Environment", "Scenario"), tasks)):
        listed = table(*headings, left=2)
        for pair in pairs.items():
            listed.add_row(*pair)
        out.print()
        out.print(listed)
