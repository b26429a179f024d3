"""Commands per minute and errors in menu mode, with simulated users who follow the menu."""

import argparse

from markdown_table import section, spread

from nirs_bci_decoder.decoder_settings import DecoderSettings
from nirs_bci_decoder.model import Model
from nirs_bci_decoder.pipeline.pipeline import Pipeline
from nirs_bci_decoder.training import train
from nirs_bci_driver.hemoglobin import HemoglobinConverter, to_hemoglobin
from nirs_bci_driver.simulator import SimulatedParticipant, SimulatorSettings, simulate

TASK = "arithmetic"
MENUS = {
    "Default": DecoderSettings(mode="menu"),
    "Items lit for 4 s": DecoderSettings(mode="menu", menu_item_time=4.0),
    "Confirmation within 20 s": DecoderSettings(mode="menu", menu_confirmation_time=20.0),
}


def calibrated(participant: int) -> Model:
    effort = SimulatorSettings().menu_effort
    runs = [
        SimulatorSettings(
            participant=participant, seed=seed, tasks=(TASK,), trials=15, task_duration=effort
        )
        for seed in (1, 2)
    ]
    return train([to_hemoglobin(simulate(run)) for run in runs])


def commands_given(
    model: Model, participant: int, menu: DecoderSettings, minutes: float, *, idle: bool
) -> list[bool]:
    """For each command that the menu sent, whether it was the wanted one."""
    user = SimulatedParticipant(
        SimulatorSettings(participant=participant, seed=3, tasks=(TASK,), behaviour="menu")
    )
    converter, pipeline = HemoglobinConverter(), Pipeline(model, menu)
    given, was_acting = [], False
    for _ in range(round(60 * minutes * model.signature.rate / 2)):
        view = pipeline.push(converter.push(user.read(2))).view
        if view is None:
            continue
        if view.command and not was_acting:
            given.append(view.command == user.behaviour.menu_user.wanted)
        was_acting = bool(view.command)
        if not idle:
            user.behaviour.see_menu(view.state, view.item, menu.menu_items, TASK, view.remaining)
    return given


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--participants", type=int, default=5)
    parser.add_argument("--minutes", type=float, default=30)
    arguments = parser.parse_args()
    minutes = arguments.minutes
    models = [calibrated(participant) for participant in range(arguments.participants)]
    rows = []
    for name, menu in MENUS.items():
        used, idle = (
            [commands_given(model, n, menu, minutes, idle=idle) for n, model in enumerate(models)]
            for idle in (False, True)
        )
        right = spread((sum(each) / minutes for each in used), 2)
        errors = spread(100 * (1 - sum(each) / len(each)) for each in used if each)
        rows.append([name, right, errors, spread((len(each) / minutes for each in idle), 2)])
    note = (
        f"Simulated: {len(models)} participants, {minutes:g} min each, four items, mean ± sd. "
        "Picking at random would err in 75%; always rest gives no command."
    )
    headings = ["Menu", "Right commands a minute", "Errors, %", "Commands a minute while idle"]
    print(section("Menu mode", note, headings, rows))


if __name__ == "__main__":
    main()
