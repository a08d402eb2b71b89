"""Conditions that need a person, each with the next step to take."""

from collections.abc import Iterable, Sequence

from controller.commands import Alarm, AlarmChanged, Command
from controller.state.stored import Mark

NEXT_STEPS = {
    "vehicle_silent": "Check its power and radio. If it is off the track, remove it to free what it locks.",
    "vehicle_fault": "Clear the fault at the vehicle, or tow it off the track and then remove it.",
    "vehicle_manual": "Put it on a node or a lane and switch it back to automatic.",
    "emergency_stop": "Find the cause, then release the emergency stop.",
    "protective_stop": "Clear its protective field. It goes on by itself.",
    "vehicle_error": "Do what the vehicle's maker says for this error.",
    "vehicle_unusable": "Change the type's `vda5050` settings, or the vehicle's own, as the text says.",
    "action_failed": "Read the vehicle's errors, and send the action again.",
    "track_action_failed": "It is tried again in a new order. If that fails too, read the vehicle's errors.",
    "node_unreachable": "Clear the node. Vehicles go round it for now, and try it again in a few minutes.",
    "vehicle_off_track": "Drive it by hand onto a node. If it stands on one, set its position.",
    "vehicle_too_close": "Drive one of the vehicles by hand onto a free node.",
    "vehicle_stalled": "Look for an obstacle in front of it, or a pause set at the vehicle.",
    "vehicle_oversize": "Correct the type's length and width in the plant file, and restart.",
    "order_refused": "Read the vehicle's error. `shopfleet commission` finds the setting to change.",
    "no_route": "Open a lane, or clear the vehicle that is in the way.",
    "battery_low": "Free a charger, or charge the vehicle by hand.",
    "handling_failing": "Check its load handler, then put it back in service.",
    "unexpected_load": "Take the load off the vehicle.",
    "job_held": "Find the part, then resolve the load: on the vehicle, at the station, or gone.",
    "job_late": "Raise its priority, agree another due time, or clear what it waits for.",
    "station_silent": "Check the PLC or its bridge, and its link to the broker.",
    "station_down": "Repair the machine. Its jobs go to other machines where they can.",
    "station_mismatch": "Put the missing part back, or take the strange one out. If it is gone, resolve it.",
    "permit_withheld": "Check the station's guard, door or interlock.",
    "floor_not_found": "Set its position in the cabin, on the vehicle itself if it does not take ours.",
    "gate_dead": "Check the door or lift, its PLC and its link. Vehicles go round it where they can.",
    "evacuation": "Clear by hand any vehicle that cannot move. End the evacuation once the plant is safe.",
    "station_cut_off": "Open the lane, or clear the vehicle. Jobs go to other machines where they can.",
    "charger_cut_off": "Open the lane, or clear the vehicle, before the batteries run low.",
    "station_full": "Take the finished parts out of it. At a store, correct its count then.",
    "store_empty": "Put a load in and correct the store's count, or cancel the job.",
    "station_clogged": "Mend what those jobs wait for, or get their parts out of the way.",
    "vehicle_cannot_unload": "Mend the cause, or take the part off the vehicle and resolve the load.",
    "traffic_jam": "Move the vehicle that is named. `shopfleet check` says where to add parking places.",
    "job_overdue": "Look at the job's reason, and follow the chain to its cause.",
    "shop_stalled": "Look at why the oldest job waits, and follow the chain to its cause.",
    "policy_failed": "Report the error to the policy's author. Until it works, the oldest job moves first.",
    "store_full": "Free space on the state directory's disk. No job is accepted until then.",
    "broker_lost": "Check the broker and the network. Vehicles stop at the end of their released track.",
}


class Alarms:
    def __init__(self, outbox: list[Command], mark: Mark) -> None:
        self.active: dict[tuple[str, str], Alarm] = {}
        self.acknowledged: dict[tuple[str, str], str] = {}  # by whom. Just after a start, not all are active
        self._outbox, self._mark = outbox, mark

    def acknowledge(self, code: str, subject: str, by: str) -> bool:
        """False if there is no such alarm. The first to acknowledge it stays on record."""
        if (code, subject) in self.active:
            self.acknowledged.setdefault((code, subject), by)
            self._mark.note()
        return (code, subject) in self.active

    def restore(self, acknowledged: Iterable[Sequence[str]]) -> None:
        """Each alarm is found afresh after a start. One that comes back has been seen already."""
        self.acknowledged = {(code, subject): by for code, subject, by in acknowledged}

    def forget_absent(self) -> None:
        """If one of those comes after this, it is news."""
        for key in [key for key in self.acknowledged if key not in self.active]:
            self._forget(key)

    def _forget(self, key: tuple[str, str]) -> None:
        if self.acknowledged.pop(key, None) is not None:
            self._mark.note()

    def set(self, code: str, subject: str, text: str | None, now: float) -> None:
        """Raise an alarm, reword it, or with no text clear it."""
        old = self.active.get((code, subject))
        if text is None:
            if old is not None:
                self._forget((code, subject))
                self._outbox.append(AlarmChanged(self.active.pop((code, subject)), active=False))
        elif old is None or old.text != text:
            alarm = self.active[code, subject] = Alarm(code, subject, text, old.since if old else now)
            self._outbox.append(AlarmChanged(alarm, active=True))
