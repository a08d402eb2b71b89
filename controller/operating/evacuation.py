"""Starts and ends an evacuation, and says how far it has got.

A person or a device's input starts it. Only a person ends it, so that no vehicle sets off because an input
has fallen back.
"""

from controller.events import SetEvacuation
from controller.gates import link as gate_link
from controller.operating.findings import listed
from controller.operating.refusing import RefusedError
from controller.state.shop import Shop
from controller.vehicles import refuge


def carry_out(shop: Shop, event: SetEvacuation) -> None:
    if not event.on and (names := calling_inputs(shop)):
        raise RefusedError(f"the evacuation input of {listed(names)} is still set; reset that first")
    switch(shop, event.on)


def on_input(shop: Shop, device: str, is_set: bool) -> None:
    shop.evacuation_inputs.pop(device, None)
    if is_set:
        shop.evacuation_inputs[device] = None
        switch(shop, True)


def calling_inputs(shop: Shop) -> list[str]:
    """A device that has fallen silent must not keep the plant from working for ever."""
    return [
        name
        for name in shop.evacuation_inputs
        if not (shop.gates[name].silent if name in shop.gates else shop.stations[name].fell_silent)
    ]


def switch(shop: Shop, on: bool) -> None:
    if on == shop.evacuating:
        return
    shop.evacuating = on
    shop.mark.note()
    for gate in shop.gates.values():
        gate_link.judge(shop, gate)
    for vehicle in shop.vehicles.values():
        vehicle.goal.forget()
    shop.steer_all()
    show(shop)


def show(shop: Shop) -> None:
    if not shop.evacuating:
        shop.alarm("evacuation", "", None)
        return
    safe, nodes = set(refuge.safe_places(shop)), places(shop)
    in_the_way = [name for name, node in nodes.items() if node is None or not refuge.may_stay(shop, node)]
    elsewhere = [name for name, node in nodes.items() if node not in safe and name not in in_the_way]
    parts = [f"Not yet clear: {listed(in_the_way)}"] if in_the_way else []
    parts += [f"Off the marked ways, but in no safe place: {listed(elsewhere)}"] if elsewhere else []
    shop.alarm("evacuation", "", ". ".join(["Evacuation", *(parts or ["Every vehicle is in a safe place"])]))


def places(shop: Shop) -> dict[str, str | None]:
    """Where each vehicle on the track has come to rest."""
    return {name: refuge.rests_at(shop, each) for name, each in shop.vehicles.items() if not each.removed}
