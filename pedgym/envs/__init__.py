"""The environments. Importing this loads none of them."""

import gymnasium
import pettingzoo

# Each id with its default scenario.
TASKS = {
    "PedCA-Evacuation-v0": "room",
    "PedCA-Counterflow-v0": "counterflow",
    "PedCA-Walkway-v0": "walkway",
}
GUIDANCE = {"PedCA-Guidance-v0": "concourse", "PedCA-Guidance-v1": "gallery"}
GUIDANCE_SCENARIOS = tuple(GUIDANCE.values())  # by version


def register() -> None:
    for name, scenario in TASKS.items():
        defaults = {"scenario": scenario}
        gymnasium.register(
            name,
            entry_point="pedgym.envs.single:PedestrianEnv",
            vector_entry_point="pedgym.envs.vector:PedestrianVectorEnv",
            kwargs=defaults,
        )
        pettingzoo.register("parallel", name, "pedgym.envs.crowd:parallel_env", kwargs=defaults)
        pettingzoo.register("aec", name, "pedgym.envs.crowd:aec_env", kwargs=defaults)
    home = "pedgym.envs.guidance"
    for version, (name, scenario) in enumerate(GUIDANCE.items()):
        options = {"scenario": scenario} | ({"version": version} if version else {})
        gymnasium.register(
            name,
            entry_point=f"{home}.operator:GuidanceEnv",
            vector_entry_point=f"{home}.operator:GuidanceVectorEnv",
            kwargs=options,
        )
        pettingzoo.register("parallel", name, f"{home}.signs:guidance_env", kwargs=options)
        pettingzoo.register("aec", name, f"{home}.signs:guidance_aec_env", kwargs=options)
